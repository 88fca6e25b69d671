from django.db import connection
from django.test import TransactionTestCase

from notes.models import Note


class NoteTest(TransactionTestCase):
    def test_the_test_database_is_migrated(self):
        Note.objects.create(id=1, body="in a test", embedding="[1,2,3]")
        self.assertEqual(Note.objects.get().embedding, "[1,2,3]")
        with connection.cursor() as cursor:
            cursor.execute("SELECT left(current_database(), 10), policyname FROM pg_policies WHERE tablename = 'note'")
            self.assertEqual(cursor.fetchall(), [("test_test_", "own_notes")])
