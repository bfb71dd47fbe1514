import json
from argparse import ArgumentParser
from decimal import Decimal
from pathlib import Path
from typing import Any

from revma import commands
from revma.errors import Refused
from tariffs.catalogue import Catalogue
from tariffs.quotes import as_json, quote


class Command(commands.Command):
    help = "Τιμολογεί τις περιπτώσεις μιας λίστας JSON, χωρίς να αποθηκεύει τίποτα."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            cases = json.loads(file.read_bytes(), parse_float=Decimal)
        except (ValueError, RecursionError) as error:
            raise Refused(f"Το {file} δεν είναι έγκυρο JSON: {error}") from error
        if not isinstance(cases, list) or not all(isinstance(case, dict) for case in cases):
            raise Refused(f"Το {file} πρέπει να περιέχει μια λίστα JSON από αντικείμενα.")
        catalogue, results, faults = Catalogue(), [], []
        for number, case in enumerate(cases, 1):
            try:
                priced = quote(case, catalogue)
                results.append(as_json(priced.lines) | {"notes": priced.notes})
            except Refused as error:
                faults.append(f"Περίπτωση {number}: {error}")
        if faults:
            raise Refused("\n".join(faults))
        self.stdout.write(json.dumps(results, ensure_ascii=False, indent=1))
