from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('billing', '0003_outages_and_doubt'),
    ]

    operations = [
        migrations.AddField(
            model_name='run',
            name='reversed',
            field=models.DateTimeField(blank=True, null=True, verbose_name='αντιλογισμός'),
        ),
    ]
