"""A demo's visitors, each with a scratch project beside the examples, and what they have used."""

import secrets
from datetime import datetime, timedelta

from sqlalchemy import delete, exists, func, select
from sqlalchemy.orm import Session

from tellurix_db.access.accounts import actor_of
from tellurix_db.access.actors import VISITOR, Actor
from tellurix_db.access.credentials import issue
from tellurix_db.access.rights import SCRATCH
from tellurix_db.access.scope import inside, links, table_of
from tellurix_db.records import RunState
from tellurix_db.runs.results import read_main_model
from tellurix_db.storage.arrays import unpack_model, unpack_table
from tellurix_db.storage.columns import Now
from tellurix_db.storage.database import Store
from tellurix_db.storage.lookup import author_named, project_named
from tellurix_db.tables import Base, Dataset, ImportedModel, Project, Run, User
from tellurix_db.tables.people import Account, Credential, Membership
from tellurix_engine.earth.model import Model
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import prepare

EXAMPLES = "Examples (read-only)"
EXAMPLES_AUTHOR = "Tellurix demo"
_ONLOOKER = "Visitor without a project"
"""Like the names of all visitors it has a space, which no account's name can have."""


class Visitors(Store):
    def admit(self, lasts: timedelta) -> str:
        """Make a visitor with a scratch project, and return the secret of their login."""
        with self._database.write() as session:
            user = _add(session, f"Visitor {secrets.token_hex(5)}").user
            scratch = project_named(session, f"{user.name}/{SCRATCH}", user)
            session.add(Membership(user_id=user.id, project_id=scratch.id, role="editor"))
            return issue(session, user.id, "login", "Browser", lasts)

    def onlooker(self) -> Actor:
        """Return the read-only account that all visitors without a scratch project share."""
        with self._database.write() as session:
            known = session.scalar(select(Account).join(User).where(User.name == _ONLOOKER))
            return actor_of(known or _add(session, _ONLOOKER))

    def expiry(self, visitor: Actor) -> datetime | None:
        with self._database.read() as session:
            return session.scalar(select(Credential.expires_at).filter_by(user_id=visitor.id))

    def expired(self) -> tuple[Actor, ...]:
        lasts = exists().where(Credential.user_id == User.id, Credential.expires_at > Now())
        query = select(Account).join(User).where(Account.kind == VISITOR, User.name != _ONLOOKER)
        with self._database.read() as session:
            return tuple(map(actor_of, session.scalars(query.where(~lasts))))

    def erase(self, visitor: Actor) -> None:
        """Delete a visitor and all that is in their project, binned or running."""
        projects = table_of(Project)
        with self._database.write() as session:
            ids = session.scalars(select(projects.c.id).filter_by(author_id=visitor.id)).all()
            tables: list[type[Base]] = [*reversed(links()), Project]
            for table in tables:
                rows = table_of(table)
                session.execute(delete(rows).where(inside(table, rows.c, ids)))
            for held in (Credential, Membership, Account):
                session.execute(delete(held).filter_by(user_id=visitor.id))
            session.execute(delete(User).filter_by(id=visitor.id))


def _add(session: Session, name: str) -> Account:
    examples = project_named(session, EXAMPLES, author_named(session, EXAMPLES_AUTHOR))
    account = Account(user=author_named(session, name), kind=VISITOR)
    session.add_all([account, Membership(user=account.user, project=examples, role="viewer")])
    session.flush()
    return account


def cells_of(session: Session, row: Base) -> int:
    """Return the size of the model that a queued run will work on, or of an imported one."""
    if isinstance(row, ImportedModel):
        return int(unpack_model(row.model).resistivity_ohm_m.size)
    if not isinstance(row, Run) or row.state != RunState.QUEUED:
        return 0
    model: Model | None = None
    if row.model_run_id is not None:
        model = read_main_model(session, row.model_run_id)
    elif METHODS[row.method].needs_model:  # It follows in a row of its own.
        return 0
    data = unpack_table(session.get_one(Dataset, row.dataset_id).data)
    free = prepare(row.method, data, row.settings, model).setup.inputs.parameters.size
    return int(max(free, model.resistivity_ohm_m.size if model else 0))


def unfinished_runs(session: Session, author: Actor) -> int:
    """Count someone's queued and running runs, those in the bin included."""
    runs = table_of(Run)
    waiting = runs.c.state.in_([RunState.QUEUED, RunState.RUNNING])
    return session.scalars(select(func.count()).where(runs.c.author_id == author.id, waiting)).one()
