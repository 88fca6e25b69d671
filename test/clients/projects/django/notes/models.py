from django.db import models


class VectorField(models.Field):
    def db_type(self, connection):
        return "vector(3)"


class Note(models.Model):
    id = models.IntegerField(primary_key=True)
    body = models.TextField()
    embedding = VectorField(null=True)

    class Meta:
        db_table = "note"
