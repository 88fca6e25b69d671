from django.contrib.postgres.operations import CreateExtension
from django.db import migrations, models

from notes.models import VectorField


class Migration(migrations.Migration):
    initial = True
    operations = [
        CreateExtension("vector"),
        migrations.CreateModel(
            name="Note",
            fields=[
                ("id", models.IntegerField(primary_key=True, serialize=False)),
                ("body", models.TextField()),
                ("embedding", VectorField(null=True)),
            ],
            options={"db_table": "note"},
        ),
        migrations.RunSQL("ALTER TABLE note ENABLE ROW LEVEL SECURITY"),
        migrations.RunSQL("CREATE POLICY own_notes ON note TO app_writer USING (true)"),
        migrations.RunSQL("GRANT SELECT ON note TO app_reader"),
    ]
