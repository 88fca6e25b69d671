import os

import django
from django.apps import apps
from django.db import transaction

os.environ["DJANGO_SETTINGS_MODULE"] = "settings"
django.setup()
notes = apps.get_model("notes", "Note").objects


def show():
    print(",".join(note.body for note in notes.order_by("id")))


with transaction.atomic():
    notes.create(id=1, body="kept", embedding="[1,2,3]")
with transaction.atomic():
    notes.create(id=2, body="undone", embedding="[4,5,6]")
    show()
    transaction.set_rollback(True)
show()
