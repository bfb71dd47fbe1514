import contracts.identifiers
import contracts.models.customers
import django.core.validators
import django.db.models.deletion
from decimal import Decimal
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('tariffs', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Customer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('tax_id', contracts.identifiers.IdentifierField(kind='tax_id', max_length=9, unique=True, verbose_name='ΑΦΜ')),
                ('name', models.CharField(max_length=200, verbose_name='ονοματεπώνυμο ή επωνυμία')),
                ('email', models.EmailField(blank=True, max_length=254, verbose_name='e-mail')),
                ('phone', models.CharField(blank=True, max_length=30, verbose_name='τηλέφωνο')),
                ('search_key', contracts.models.customers.SearchKey(editable=False)),
                ('phone_key', contracts.models.customers.SearchKey(db_index=True, editable=False)),
            ],
            options={
                'verbose_name': 'πελάτης',
                'verbose_name_plural': 'πελάτες',
            },
        ),
        migrations.CreateModel(
            name='Contract',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start', models.DateField(verbose_name='έναρξη')),
                ('end', models.DateField(blank=True, null=True, verbose_name='τελευταία ημέρα')),
                ('end_reason', models.CharField(blank=True, choices=[('customer', 'Αποχώρηση του πελάτη'), ('changed_terms', 'Αποχώρηση μετά από ειδοποίηση για αλλαγή όρων'), ('moved', 'Μετακόμιση, με νέα σύμβαση σε εμάς'), ('debt', 'Καταγγελία για οφειλές')], max_length=15, verbose_name='αιτία λήξης')),
                ('yearly_kwh', models.DecimalField(decimal_places=3, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='δηλωμένη ετήσια κατανάλωση, kWh')),
                ('opening_day', models.DecimalField(decimal_places=3, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='αρχική ένδειξη ημέρας')),
                ('opening_night', models.DecimalField(blank=True, decimal_places=3, help_text='Κενό: χωρίς νυχτερινό.', max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='αρχική ένδειξη νύχτας')),
                ('new_customer', models.BooleanField(default=True, verbose_name='νέος πελάτης')),
                ('vulnerable', models.BooleanField(default=False, verbose_name='ευάλωτος πελάτης')),
                ('life_support', models.BooleanField(default=False, verbose_name='μηχανική υποστήριξη ζωής')),
                ('deposit', models.DecimalField(blank=True, decimal_places=2, help_text='Κενό: υπολογίζεται. 0: καμία. Σε μεταφορά: όση έχει καταβληθεί.', max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='εγγύηση, €')),
                ('billed_until', models.DateField(blank=True, help_text='Μόνο για μεταφορά. Οι αρχικές ενδείξεις είναι τότε αυτής της ημέρας.', null=True, verbose_name='εκκαθαρισμένη σε άλλο σύστημα έως')),
                ('opening_balance', models.DecimalField(decimal_places=2, default=0, max_digits=12, verbose_name='οφειλή από το άλλο σύστημα, €')),
                ('opening_savings', models.DecimalField(decimal_places=2, default=0, max_digits=12, verbose_name='όφελος προωθητικής ενέργειας ως τη μεταφορά, €')),
                ('customer', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='contracts', to='contracts.customer', verbose_name='πελάτης')),
            ],
            options={
                'verbose_name': 'σύμβαση',
                'verbose_name_plural': 'συμβάσεις',
            },
        ),
        migrations.CreateModel(
            name='SocialTariff',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('category', models.CharField(choices=[('a', 'Α'), ('b', 'Β'), ('c', 'Γ')], max_length=1, verbose_name='κατηγορία')),
                ('limit_kwh', models.PositiveSmallIntegerField(validators=[django.core.validators.MinValueValidator(1400), django.core.validators.MaxValueValidator(2400)], verbose_name='όριο, kWh/120 ημέρες')),
                ('start', models.DateField(verbose_name='από')),
                ('end', models.DateField(blank=True, null=True, verbose_name='έως')),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='social_tariffs', to='contracts.contract')),
            ],
            options={
                'verbose_name': 'κοινωνικό τιμολόγιο (ΚΟΤ)',
                'verbose_name_plural': 'κοινωνικό τιμολόγιο (ΚΟΤ)',
                'ordering': ['start'],
            },
        ),
        migrations.CreateModel(
            name='SupplyPoint',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', contracts.identifiers.IdentifierField(kind='supply_number', max_length=9, unique=True, verbose_name='αριθμός παροχής')),
                ('address', models.CharField(max_length=200, verbose_name='διεύθυνση')),
                ('postcode', contracts.identifiers.IdentifierField(kind='postcode', max_length=5, verbose_name='Τ.Κ.')),
                ('city', models.CharField(max_length=100, verbose_name='πόλη')),
                ('kva', models.DecimalField(decimal_places=3, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0.1'))], verbose_name='συμφωνημένη ισχύς, kVA')),
                ('phases', models.PositiveSmallIntegerField(choices=[(1, 'Μονοφασική'), (3, 'Τριφασική')], default=1, verbose_name='φάσεις')),
                ('hourly_meter', models.BooleanField(default=False, verbose_name='ωριαίος μετρητής')),
                ('ert_exempt', models.BooleanField(default=False, verbose_name='απαλλαγή από την ΕΡΤ')),
                ('area_m2', models.DecimalField(decimal_places=3, default=0, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='εμβαδόν, m²')),
                ('zone_price', models.DecimalField(decimal_places=2, default=0, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='τιμή ζώνης για το ΤΑΠ, €/m²')),
                ('age_factor', models.DecimalField(decimal_places=3, default=1, max_digits=12, validators=[django.core.validators.MinValueValidator(0), django.core.validators.MaxValueValidator(1)], verbose_name='συντελεστής παλαιότητας')),
                ('municipality', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, to='tariffs.municipality', verbose_name='δήμος')),
            ],
            options={
                'verbose_name': 'παροχή',
                'verbose_name_plural': 'παροχές',
            },
        ),
        migrations.AddField(
            model_name='contract',
            name='supply',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='contracts', to='contracts.supplypoint', verbose_name='παροχή'),
        ),
        migrations.CreateModel(
            name='Reading',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(verbose_name='ημερομηνία')),
                ('day', models.DecimalField(decimal_places=3, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='ένδειξη ημέρας')),
                ('night', models.DecimalField(blank=True, decimal_places=3, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='ένδειξη νύχτας')),
                ('max_kw', models.DecimalField(blank=True, decimal_places=3, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='μέγιστη ζήτηση, kW')),
                ('system_peak_kw', models.DecimalField(blank=True, decimal_places=3, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='ζήτηση στην αιχμή του συστήματος, kW')),
                ('network_peak_kw', models.DecimalField(blank=True, decimal_places=3, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='ζήτηση στην αιχμή του δικτύου, kW')),
                ('power_factor', models.DecimalField(blank=True, decimal_places=3, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0.1')), django.core.validators.MaxValueValidator(1)], verbose_name='συνφ')),
                ('rollover', models.BooleanField(default=False, help_text='Πέρασε το 99…9 και ξανάρχισε από το 0.', verbose_name='ο μετρητής μηδένισε')),
                ('new_meter_day', models.DecimalField(blank=True, decimal_places=3, help_text='Σε αντικατάσταση. Οι παραπάνω ενδείξεις είναι τότε οι τελευταίες του παλιού.', max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='νέος μετρητής: ένδειξη ημέρας')),
                ('new_meter_night', models.DecimalField(blank=True, decimal_places=3, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='νέος μετρητής: ένδειξη νύχτας')),
                ('settle', models.BooleanField(default=False, editable=False, verbose_name='ζητήθηκε εκκαθάριση')),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='readings', to='contracts.contract', verbose_name='σύμβαση')),
            ],
            options={
                'verbose_name': 'ένδειξη',
                'verbose_name_plural': 'ενδείξεις',
                'unique_together': {('contract', 'date')},
            },
        ),
        migrations.CreateModel(
            name='Subscription',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('start', models.DateField(verbose_name='από')),
                ('term_start', models.DateField(verbose_name='αρχή διάρκειας')),
                ('automatic', models.BooleanField(default=False, verbose_name='αυτόματη μετάβαση')),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='subscriptions', to='contracts.contract')),
                ('signed', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, to='tariffs.tariffversion', verbose_name='έκδοση που υπογράφηκε')),
                ('tariff', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='subscriptions', to='tariffs.tariff', verbose_name='τιμολόγιο')),
            ],
            options={
                'verbose_name': 'τιμολόγιο σύμβασης',
                'verbose_name_plural': 'τιμολόγια',
                'ordering': ['start'],
                'unique_together': {('contract', 'start')},
            },
        ),
        migrations.AddConstraint(
            model_name='contract',
            constraint=models.UniqueConstraint(condition=models.Q(('end', None)), fields=('supply',), name='one_open_contract_a_supply'),
        ),
        migrations.AddConstraint(
            model_name='contract',
            constraint=models.CheckConstraint(condition=models.Q(('end', None), ('end__gte', models.F('start')), _connector='OR'), name='contract_ends_after_start'),
        ),
    ]
