import django.core.validators
import django.db.models.deletion
from decimal import Decimal
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='Ladder',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100, unique=True, verbose_name='όνομα')),
                ('method', models.CharField(choices=[('proportional', 'Αναλογικά προς το γειτονικό πακέτο'), ('reference', 'Με πακέτο αναφοράς και τιμή ανά kWh')], max_length=12, verbose_name='εκκαθάριση')),
                ('floor_fee', models.DecimalField(blank=True, decimal_places=2, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='αναλογικά: €/μήνα στις 0 kWh')),
                ('ceiling_fee', models.DecimalField(blank=True, decimal_places=2, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='αναλογικά: €/μήνα πάνω από το μεγαλύτερο πακέτο')),
                ('ceiling_kwh', models.DecimalField(blank=True, decimal_places=3, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='αναλογικά: kWh αυτής της τιμής')),
                ('unit_price', models.DecimalField(blank=True, decimal_places=6, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='πακέτο αναφοράς: €/kWh')),
                ('tolerance_percent', models.DecimalField(blank=True, decimal_places=2, max_digits=5, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='πακέτο αναφοράς: περιθώριο %')),
            ],
            options={
                'verbose_name': 'κλίμακα πακέτων',
                'verbose_name_plural': 'κλίμακες πακέτων',
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='Municipality',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100, unique=True, verbose_name='όνομα')),
                ('reduced_vat', models.BooleanField(default=False, verbose_name='νησί με μειωμένο ΦΠΑ')),
            ],
            options={
                'verbose_name': 'δήμος',
                'verbose_name_plural': 'δήμοι',
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='ShippedItem',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=200, unique=True)),
            ],
        ),
        migrations.CreateModel(
            name='Tariff',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.SlugField(help_text='Όπως γράφεται στα αρχεία εισαγωγής.', unique=True, verbose_name='κωδικός')),
                ('name', models.CharField(max_length=100, verbose_name='όνομα')),
                ('use', models.CharField(choices=[('household', 'Οικιακή'), ('business', 'Επαγγελματική')], max_length=10, verbose_name='χρήση')),
                ('colour', models.CharField(choices=[('blue', 'Μπλε: σταθερό'), ('green', 'Πράσινο: ειδικό'), ('yellow', 'Κίτρινο: κυμαινόμενο'), ('orange', 'Πορτοκαλί: δυναμικό')], max_length=10, verbose_name='χρώμα')),
                ('floating', models.BooleanField(default=False, help_text='Αλλιώς κάθε σύμβαση κρατά την έκδοση που υπέγραψε.', verbose_name='ακολουθεί τις νέες εκδόσεις')),
                ('night_meter', models.BooleanField(blank=True, help_text='Σε ποιες παροχές προτείνεται. Άγνωστο: σε όλες.', null=True, verbose_name='νυχτερινός μετρητής')),
                ('on_sale', models.BooleanField(default=True, verbose_name='διατίθεται')),
            ],
            options={
                'verbose_name': 'τιμολόγιο',
                'verbose_name_plural': 'τιμολόγια',
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='WholesalePrice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('month', models.DateField(help_text='Η πρώτη ημέρα του μήνα.', unique=True, verbose_name='μήνας')),
                ('eur_mwh', models.DecimalField(decimal_places=4, max_digits=9, verbose_name='μέση τιμή, €/MWh')),
                ('made_up', models.BooleanField(default=False, help_text='Μόνο για επίδειξη.', verbose_name='πλασματική')),
            ],
            options={
                'verbose_name': 'τιμή χονδρικής',
                'verbose_name_plural': 'τιμές χονδρικής',
                'ordering': ['-month'],
            },
        ),
        migrations.CreateModel(
            name='LadderStep',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100, verbose_name='όνομα')),
                ('fee', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='€/μήνα')),
                ('yearly_kwh', models.DecimalField(decimal_places=3, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='ετήσιες kWh')),
                ('max_kwh', models.DecimalField(blank=True, decimal_places=3, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='μέγιστες kWh')),
                ('regulated_part', models.DecimalField(blank=True, decimal_places=2, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='ρυθμιζόμενες στους έναντι, €/μήνα')),
                ('ladder', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='steps', to='tariffs.ladder', verbose_name='κλίμακα')),
            ],
            options={
                'verbose_name': 'πακέτο',
                'verbose_name_plural': 'πακέτα',
                'ordering': ['ladder_id', 'yearly_kwh'],
            },
        ),
        migrations.CreateModel(
            name='MunicipalRate',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('use', models.CharField(choices=[('household', 'Οικιακή'), ('business', 'Επαγγελματική')], max_length=10, verbose_name='χρήση')),
                ('valid_from', models.DateField(verbose_name='ισχύει από')),
                ('fee_rate', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='δημοτικά τέλη, €/m²/έτος')),
                ('tax_rate', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='δημοτικός φόρος, €/m²/έτος')),
                ('levy_rate', models.DecimalField(blank=True, decimal_places=6, help_text='Από 0,00025 έως 0,00035.', max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='συντελεστής ΤΑΠ')),
                ('municipality', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='rates', to='tariffs.municipality', verbose_name='δήμος')),
            ],
            options={
                'verbose_name': 'συντελεστές δήμου',
                'verbose_name_plural': 'συντελεστές δήμου',
                'ordering': ['use', '-valid_from'],
            },
        ),
        migrations.CreateModel(
            name='Rate',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('charge', models.CharField(choices=[('transmission', 'Σύστημα μεταφοράς (ΧΧΣ)'), ('distribution', 'Δίκτυο διανομής (ΧΧΔ)'), ('public_service', 'Υπηρεσίες Κοινής Ωφέλειας (ΥΚΩ)'), ('etmear', 'ΕΤΜΕΑΡ'), ('other_regulated', 'Λοιπές ρυθμιζόμενες χρεώσεις'), ('excise', 'Ειδικός Φόρος Κατανάλωσης (ΕΦΚ)'), ('special_duty', 'Ειδικό τέλος 5‰'), ('ert', 'Τέλος ΕΡΤ'), ('vat', 'ΦΠΑ'), ('vat_reduced', 'ΦΠΑ νησιών με μειωμένο συντελεστή'), ('social_a', 'Κοινωνικό Οικιακό Τιμολόγιο Α'), ('social_b', 'Κοινωνικό Οικιακό Τιμολόγιο Β'), ('social_c', 'Κοινωνικό Οικιακό Τιμολόγιο Γ'), ('interest', 'Τόκος υπερημερίας')], max_length=20, verbose_name='χρέωση')),
                ('unit', models.CharField(choices=[('kwh', '€/kWh'), ('kva_year', '€/kVA/έτος'), ('kw_month', '€/kW/μήνα'), ('year', '€/έτος'), ('percent', '%')], max_length=10, verbose_name='μονάδα')),
                ('use', models.CharField(blank=True, choices=[('household', 'οικιακή χρήση'), ('business', 'επαγγελματική χρήση'), ('hourly', 'ωριαίος μετρητής')], max_length=10, verbose_name='χρήση')),
                ('register', models.CharField(blank=True, choices=[('day', 'ημέρα'), ('night', 'νύχτα')], max_length=5, verbose_name='ζώνη')),
                ('valid_from', models.DateField(verbose_name='ισχύει από')),
                ('above_kwh', models.DecimalField(decimal_places=3, default=0, help_text='Για κλιμακωτή χρέωση καταχωρίστε όλα τα κλιμάκια με την ίδια ημερομηνία.', max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='πάνω από kWh/120 ημέρες')),
                ('rate', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='τιμή')),
                ('evidence', models.CharField(help_text='ΦΕΚ, απόφαση ή άλλη πηγή.', max_length=300, verbose_name='τεκμηρίωση')),
                ('confirmed', models.BooleanField(default=False, verbose_name='επιβεβαιωμένη')),
            ],
            options={
                'verbose_name': 'ρυθμιζόμενη τιμή',
                'verbose_name_plural': 'ρυθμιζόμενες τιμές και φόροι',
                'ordering': ['charge', 'use', 'unit', 'register', '-valid_from', 'above_kwh'],
                'unique_together': {('charge', 'unit', 'use', 'register', 'valid_from', 'above_kwh')},
            },
        ),
        migrations.CreateModel(
            name='TariffVersion',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('valid_from', models.DateField(verbose_name='ισχύει από')),
                ('published', models.BooleanField(default=False, editable=False, verbose_name='δημοσιευμένη')),
                ('locked', models.BooleanField(default=False, editable=False, verbose_name='σε χρήση')),
                ('term_months', models.PositiveSmallIntegerField(blank=True, help_text='Κενό: αορίστου χρόνου.', null=True, validators=[django.core.validators.MinValueValidator(1)], verbose_name='διάρκεια σε μήνες')),
                ('settle_after_days', models.PositiveSmallIntegerField(default=0, help_text='0: εκκαθάριση σε κάθε ένδειξη. Τα ετήσια πακέτα εκκαθαρίζονται στην επέτειο.', verbose_name='ελάχιστες ημέρες κύκλου')),
                ('follow_on', models.ForeignKey(blank=True, help_text='Μετά τη λήξη. Κενό: η σύμβαση συνεχίζει με τις ίδιες τιμές.', null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.tariff', verbose_name='επόμενο τιμολόγιο')),
                ('list_tariff', models.ForeignKey(blank=True, help_text='Για προωθητικές ενέργειες: με τις τιμές του υπολογίζονται η εγγύηση και το όφελος.', null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.tariff', verbose_name='βασικό τιμολόγιο')),
                ('tariff', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='versions', to='tariffs.tariff', verbose_name='τιμολόγιο')),
            ],
            options={
                'verbose_name': 'έκδοση τιμολογίου',
                'verbose_name_plural': 'εκδόσεις τιμολογίων',
                'ordering': ['tariff__name', '-valid_from'],
                'permissions': [('publish_tariffversion', 'Δημοσίευση έκδοσης τιμολογίου')],
            },
        ),
        migrations.CreateModel(
            name='StandingCharge',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('single_phase', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='μονοφασική, €/30 ημέρες')),
                ('three_phase', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='τριφασική, €/30 ημέρες')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='standing', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'πάγιο',
                'verbose_name_plural': 'πάγιο',
            },
        ),
        migrations.CreateModel(
            name='SavingBand',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('up_to_kwh', models.DecimalField(decimal_places=3, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='έως και kWh/30 ημέρες')),
                ('per_kwh', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='έκπτωση σε όλες τις kWh, €/kWh')),
                ('version', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='saving_bands', to='tariffs.tariffversion', verbose_name='έκδοση')),
            ],
            options={
                'verbose_name': 'κλιμάκιο εξοικονόμησης',
                'verbose_name_plural': 'έκπτωση εξοικονόμησης',
                'ordering': ['up_to_kwh'],
            },
        ),
        migrations.CreateModel(
            name='PunctualityDiscount',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('per_kwh', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='έκπτωση, €/kWh')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='punctuality', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'έκπτωση συνέπειας σε κάθε λογαριασμό',
                'verbose_name_plural': 'έκπτωση συνέπειας σε κάθε λογαριασμό',
            },
        ),
        migrations.CreateModel(
            name='PowerCharge',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('per_kw', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='€/kW/30 ημέρες')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='power', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'χρέωση ισχύος',
                'verbose_name_plural': 'χρέωση ισχύος',
            },
        ),
        migrations.CreateModel(
            name='Package',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('step', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to='tariffs.ladderstep', verbose_name='πακέτο')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='package', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'ετήσιο πακέτο',
                'verbose_name_plural': 'ετήσιο πακέτο',
            },
        ),
        migrations.CreateModel(
            name='OnTimePrices',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('single_phase', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='μονοφασική, €/30 ημέρες')),
                ('three_phase', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='τριφασική, €/30 ημέρες')),
                ('excess_price', models.DecimalField(blank=True, decimal_places=6, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='υπέρβαση, €/kWh')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='on_time_prices', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'τιμές συνέπειας',
                'verbose_name_plural': 'τιμές συνέπειας',
            },
        ),
        migrations.CreateModel(
            name='OnTimeDiscount',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('standing', models.DecimalField(decimal_places=2, default=0, max_digits=5, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='πάγιο, %')),
                ('power', models.DecimalField(decimal_places=2, default=0, max_digits=5, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='ισχύς, %')),
                ('day', models.DecimalField(decimal_places=2, default=0, max_digits=5, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='ενέργεια ημέρας ή υπέρβαση, %')),
                ('night', models.DecimalField(decimal_places=2, default=0, max_digits=5, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='ενέργεια νύχτας, %')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='on_time_discount', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'ποσοστό συνέπειας στον εκκαθαριστικό',
                'verbose_name_plural': 'ποσοστό συνέπειας στον εκκαθαριστικό',
            },
        ),
        migrations.CreateModel(
            name='MarketIndex',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('lower', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='κάτω όριο, €/MWh')),
                ('upper', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='άνω όριο, €/MWh')),
                ('factor', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='συντελεστής')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='market', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'μηχανισμός διακύμανσης',
                'verbose_name_plural': 'μηχανισμός διακύμανσης',
            },
        ),
        migrations.CreateModel(
            name='FreeDays',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('days', models.PositiveSmallIntegerField(validators=[django.core.validators.MinValueValidator(1)], verbose_name='ημέρες χωρίς πάγιο')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='free_days', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'δώρο νέου οικιακού πελάτη',
                'verbose_name_plural': 'δώρο νέου οικιακού πελάτη',
            },
        ),
        migrations.CreateModel(
            name='ExitFee',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('up_to_month', models.PositiveSmallIntegerField(validators=[django.core.validators.MinValueValidator(1)], verbose_name='έως και τον μήνα')),
                ('amount', models.DecimalField(blank=True, decimal_places=2, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='ποσό, €')),
                ('percent_of_savings', models.DecimalField(blank=True, decimal_places=2, max_digits=5, null=True, validators=[django.core.validators.MinValueValidator(Decimal('0')), django.core.validators.MaxValueValidator(Decimal('100'))], verbose_name='ή ποσοστό του οφέλους, %')),
                ('version', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='exit_fees', to='tariffs.tariffversion', verbose_name='έκδοση')),
            ],
            options={
                'verbose_name': 'γραμμή ρήτρας αποχώρησης',
                'verbose_name_plural': 'ρήτρα πρόωρης αποχώρησης',
                'ordering': ['up_to_month'],
            },
        ),
        migrations.CreateModel(
            name='EnergyPrice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('day', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='ημέρα, €/kWh')),
                ('night', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='νύχτα, €/kWh')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='energy', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'τιμή ενέργειας',
                'verbose_name_plural': 'τιμή ενέργειας',
            },
        ),
        migrations.CreateModel(
            name='Allowance',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kwh', models.DecimalField(decimal_places=3, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='ποσότητα, kWh/30 ημέρες')),
                ('excess_price', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='υπέρβαση, €/kWh')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='allowance', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'πάγιο που καλύπτει kWh',
                'verbose_name_plural': 'πάγιο που καλύπτει kWh',
            },
        ),
        migrations.CreateModel(
            name='WholesaleClause',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('lower', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='κάτω όριο, €/MWh')),
                ('upper', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='άνω όριο, €/MWh')),
                ('factor', models.DecimalField(decimal_places=6, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='συντελεστής')),
                ('addition', models.DecimalField(decimal_places=2, max_digits=12, validators=[django.core.validators.MinValueValidator(Decimal('0'))], verbose_name='προσαύξηση, €/MWh')),
                ('after_months', models.PositiveSmallIntegerField(verbose_name='μετά από μήνες')),
                ('version', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='clause', to='tariffs.tariffversion')),
            ],
            options={
                'verbose_name': 'ρήτρα χονδρικής',
                'verbose_name_plural': 'ρήτρα χονδρικής',
            },
        ),
        migrations.AddConstraint(
            model_name='ladderstep',
            constraint=models.UniqueConstraint(fields=('ladder', 'yearly_kwh'), name='one_step_a_size'),
        ),
        migrations.AlterUniqueTogether(
            name='municipalrate',
            unique_together={('municipality', 'use', 'valid_from')},
        ),
        migrations.AddConstraint(
            model_name='tariffversion',
            constraint=models.UniqueConstraint(condition=models.Q(('published', True)), fields=('tariff', 'valid_from'), name='one_version_a_day'),
        ),
        migrations.AlterUniqueTogether(
            name='savingband',
            unique_together={('version', 'up_to_kwh')},
        ),
        migrations.AlterUniqueTogether(
            name='exitfee',
            unique_together={('version', 'up_to_month')},
        ),
    ]
