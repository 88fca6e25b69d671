from sqlalchemy.orm import Session

from models import Note, engine


def show(session):
    print(",".join(note.body for note in session.query(Note).order_by(Note.id)))


with Session(engine) as session:
    session.add(Note(id=1, body="kept", embedding="[1,2,3]"))
    session.commit()
    session.add(Note(id=2, body="undone", embedding="[4,5,6]"))
    show(session)
    session.rollback()
    show(session)
