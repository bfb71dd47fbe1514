"""The headings and words of lists of payments, and of Greek banks' exports."""

from billing.imports.base import SUPPLY_NUMBER, choice
from billing.models import Payment
from revma.tables.headings import plain
from revma.tables.read import MONEY, Column
from revma.tables.values import day, number, text


def _names(listed: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in listed.split(";"))


def _words(listed: str) -> set[str]:
    return set(map(plain, _names(listed)))


def _dates(listed: str) -> tuple[str, ...]:
    return tuple(f"{word} {name}" for word in ("Ημερομηνία", "Ημ/νία", "Ημερ.", "Ημ.") for name in _names(listed))


# The four columns of our own list, whose ids are unique.
ID = Column("transaction_id", text, _names("Κωδικός συναλλαγής; Συναλλαγή; transaction"), True, "TX-1")
DATE = Column("date", day, _names("Ημερομηνία; Ημ/νία"), True, "20/02/2025")
AMOUNT = Column(
    "amount",
    number,
    _names(
        "Ποσό; Ποσό πληρωμής; Ποσό συναλλαγής; Ποσό κίνησης; Ποσό σε EUR; Ποσό σε ευρώ; Ποσό EUR; transaction amount"
    ),
    True,
    "66,45",
    unit=MONEY,
)
REFERENCE = Column("reference", text, ("Αιτιολογία",), True, "190000001", blank=True)

DIRECTION = Column(
    "direction",
    text,
    _names(
        "Πρόσημο ποσού; Πρόσημο; Φορά; Χ/Π; Π/Χ; Χρέωση / Πίστωση; Πίστωση / Χρέωση; Ένδειξη Χ/Π; Κατεύθυνση; "
        "D/C; C/D; Dr/Cr; debit/credit; credit/debit; CdtDbtInd; sign"
    ),
)

COLUMNS = (
    Column(ID.key, ID.read, ID.names),
    Column("bank_id", text, _names("Αρ. συναλλαγής; Αριθμός συναλλαγής; Αρ. κίνησης; Αριθμός κίνησης; transaction no")),
    Column(
        "bank_entry",
        text,
        _names(
            "Αριθμός αναφοράς; Αρ. αναφοράς; Αριθμός παραστατικού; Αρ. παραστατικού; reference number; bank reference"
        ),
        many=True,
    ),
    Column(
        DATE.key,
        day,
        DATE.names
        + _dates("συναλλαγής; κίνησης; καταχώρησης; καταχώρισης; εγγραφής; εκτέλεσης; εκτ.; λογιστικοποίησης")
        + _names("Λογιστική ημερομηνία; Ημερομηνία/Ώρα συναλλαγής; booking date; transaction date; posting date"),
        many=True,
    ),
    Column("paid", day, _dates("πληρωμής")),
    Column("value_date", day, _dates("αξίας; valeur; τοκισμού") + _names("Valeur; Τοκισμός από; Βαλέρ")),
    Column(AMOUNT.key, number, AMOUNT.names, unit=MONEY),
    Column("debit", number, _names("Χρέωση; Χρεώσεις; Ποσό χρέωσης; Ανάληψη; Αναλήψεις; debit amount"), unit=MONEY),
    Column(
        "credit", number, _names("Πίστωση; Πιστώσεις; Ποσό πίστωσης; Κατάθεση; Καταθέσεις; credit amount"), unit=MONEY
    ),
    DIRECTION,
    Column("currency", text, _names("Νόμισμα; Νόμ.; Νόμισμα συναλλαγής; Νόμισμα λογαριασμού; ccy"), many=True),
    Column("status", text, _names("Κατάσταση; Κατάσταση συναλλαγής; state")),
    Column(
        "code", text, _names("Κωδικός πληρωμής; Κωδικός RF; RF; Κωδικός πληρωμής RF; payment code; RF code"), many=True
    ),
    Column(
        REFERENCE.key,
        text,
        _names(
            "Αιτιολογία; Αναφορά; Περιγραφή; Περιγραφή συναλλαγής; Περιγραφή κίνησης; Αιτιολογία συναλλαγής; "
            "Αιτιολογία κίνησης; Αιτιολογία πληρωμής; Σχόλια; Σχόλια / Κωδικός αναφοράς; Επιπρόσθετες πληροφορίες; "
            "Πληροφορίες; Λεπτομέρειες; Παρατηρήσεις; description; details; remittance information"
        ),
        many=True,
    ),
    Column(SUPPLY_NUMBER.key, SUPPLY_NUMBER.read, SUPPLY_NUMBER.names),
    Column(
        "payer",
        text,
        _names(
            "Πληρωτής; Εντολέας; Καταθέτης; Αντισυμβαλλόμενος; Αντισ/νος; "
            "Ονοματεπώνυμο αντισυμβαλλόμενου; Ονοματεπώνυμο"
        ),
        many=True,
    ),
    Column("payer_account", text, _names("Λογαριασμός αντισυμβαλλόμενου; IBAN αντισυμβαλλόμενου; IBAN πληρωτή")),
    Column("account", text, _names("Αριθμός λογαριασμού τράπεζας; Λογαριασμός πίστωσης")),
    Column(
        "balance",
        str,
        _names("Υπόλοιπο; Λογιστικό υπόλοιπο; Προοδευτικό υπόλοιπο; Προοδευτικό λογιστικό υπόλοιπο; Νέο υπόλοιπο"),
        many=True,
    ),
    Column("bounced", day, ("Επιστράφηκε",)),
    Column("doubt", choice(**dict.fromkeys(Payment.Doubt.values, ())), ("Αμφιβολία",)),
)
# A misspelling of one of these would change what the rows mean.
DECISIVE = ("debit", "credit", "direction", "currency", "value_date", "status", "bounced")
IGNORED = _names(
    "fault; Α/Α; Α/Α συναλλαγής; Ώρα; Κατάστημα; Κατηγορία; Κατηγορία συναλλαγής; Είδος εργασίας; Ποσό εντολής; "
    "Ισοτιμία; Κανάλι; Τράπεζα αντισυμβαλλόμενου; Ονοματεπώνυμο συμβαλλόμενου; "
    "Ονοματεπώνυμο αντιπροσώπου; Είδος προμήθειας"
)

# Greek Χ and Latin X look alike, and files have both.
MONEY_IN = _words("Π; Πίστωση; Πιστωτική; Κατάθεση; Εισερχόμενη; Εισερχόμενο; C; CR; CRDT; credit; in; incoming; P")
MONEY_OUT = _words(
    "Χ; X; Χρέωση; Χρεωστική; Ανάληψη; Εξερχόμενη; Εξερχόμενο; D; DR; DB; DBIT; debit; out; outgoing; withdrawal"
)
EURO = _words("EUR; euro; Ευρώ; 978; 049")
OTHER_CURRENCIES = _words(
    "USD; GBP; CHF; JPY; CAD; AUD; SEK; NOK; DKK; BGN; RON; TRY; PLN; CZK; HUF; CNY; RUB; "
    "Δολάρια; Δολάριο; dollar; dollars"
)
DONE = _words(
    "Εκτελέστηκε; Εκτελεσμένη; Ολοκληρώθηκε; Ολοκληρωμένη; Επιτυχής; Οριστική; OK; BOOK; booked; completed; executed; "
    "settled; paid; success; posted"
)
NOT_DONE = _words(
    "Εκκρεμεί; Εκκρεμής; Σε εκκρεμότητα; Σε αναμονή; Απορρίφθηκε; Ακυρώθηκε; Ακυρωμένη; Ακύρωση; Απέτυχε; Ανεπιτυχής; "
    "PDNG; RJCT; pending; rejected; cancelled; canceled; failed; declined"
)
TAKEN_BACK = _words(
    "Επιστροφή; Επιστράφηκε; Αντιλογισμός; Αντιλογίστηκε; refund; refunded; return; returned; reversal; reversed"
)
