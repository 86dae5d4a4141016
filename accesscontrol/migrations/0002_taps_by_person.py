import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accesscontrol", "0001_initial"),
    ]

    operations = [
        migrations.AlterField(
            model_name="eventperson",
            name="person",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="taps",
                to="accesscontrol.person",
            ),
        ),
        migrations.AddIndex(
            model_name="eventperson",
            index=models.Index(fields=["person", "event"], name="tap_by_person"),
        ),
    ]
