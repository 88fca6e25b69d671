import os

from sqlalchemy import Column, Integer, Text, create_engine
from sqlalchemy.dialects.postgresql.base import ischema_names
from sqlalchemy.orm import declarative_base
from sqlalchemy.types import UserDefinedType

engine = create_engine(os.environ["DATABASE_URL"])
Base = declarative_base()


class Vector(UserDefinedType):
    cache_ok = True

    def __init__(self, dimensions):
        self.dimensions = dimensions

    def get_col_spec(self):
        return f"vector({self.dimensions})"


# So that reflection knows the type.
ischema_names["vector"] = Vector


class Note(Base):
    __tablename__ = "note"
    id = Column(Integer, primary_key=True, autoincrement=False)
    body = Column(Text, nullable=False)
    embedding = Column(Vector(3))
