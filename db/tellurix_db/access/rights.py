"""The one place where rights are checked.

A `GuardedDatabase` gives sessions that carry a `Guard`, which is read afresh for each transaction.
Session events then apply it to every ORM statement, so no query has to remember it:

- Rows of other people's projects are left out of selects, counts, updates and deletes.
- A write to a project that the actor may only view raises `Forbidden`.
- New work gets the actor as its author, and a new project gets them as its owner.

`scope` says which project a row is in. Bare `Table` objects, a session's `connection()` and
`execution_options(every_project=True)` are not filtered. They are for figures that show no row,
such as a place in the queue, and for writes that follow a `find` which allowed editing.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache

from sqlalchemy import ColumnElement, event, exists, false, inspect, or_, select
from sqlalchemy.orm import ORMExecuteState, Session, with_loader_criteria
from sqlalchemy.orm.interfaces import ORMOption

from tellurix_db.access.actors import ADMIN, ROLES, VISITOR, Actor, Forbidden, Right, SignedOut
from tellurix_db.access.scope import inside, links, table_of
from tellurix_db.errors import NotFound
from tellurix_db.storage.columns import Now
from tellurix_db.storage.database import Database
from tellurix_db.tables import Base, Project, User, Work
from tellurix_db.tables.people import Account, Credential, Membership, Secret
from tellurix_db.tables.queue import LastServed
from tellurix_db.text import checked_name

SCRATCH = "Scratch"
RowCheck = Callable[[Session, Base], None]

USER_TABLES = (User, Account, Credential, Secret, LastServed)
_NO_PROJECT = "This demo gives you one scratch project, and only if your browser keeps its cookie."


class GuardedDatabase(Database):
    """A view of a database with an actor's rights; with no actor, all until an account exists."""

    def __init__(self, database: Database, actor: Actor | None, vet: RowCheck | None) -> None:
        vars(self).update(vars(database))
        self._open, self._actor, self._vet = database, actor, vet

    def read(self) -> AbstractContextManager[Session]:
        return self._guarded(self._open.read(), writes=False)

    def write(self) -> AbstractContextManager[Session]:
        return self._guarded(self._open.write(), writes=True)

    def close(self) -> None:
        """Do nothing: the connections belong to the wrapped database."""

    @contextmanager
    def _guarded(self, opening: AbstractContextManager[Session], writes: bool) -> Iterator[Session]:
        with opening as session:
            if self._actor is not None:
                session.info["guard"] = Guard(session, self._actor, writes, self._vet)
            elif has_accounts(session):
                raise SignedOut("This server now has accounts. Reload the page to sign in.")
            yield session


def has_accounts(session: Session) -> bool:
    return bool(session.scalar(select(exists().where(table_of(Account).c.kind != VISITOR))))


def guard_of(session: Session) -> "Guard | None":
    """Return the rights of a session, or `None` if it has them all."""
    guard: Guard | None = session.info.get("guard")
    return guard


def require_admin(session: Session) -> None:
    if (guard := guard_of(session)) and not guard.is_admin:
        raise Forbidden("Only an admin can manage accounts. Ask one.")


class Guard:
    """What an actor may do during one transaction. An admin is an owner of every project."""

    def __init__(self, session: Session, actor: Actor, writes: bool, vet: RowCheck | None) -> None:
        self.actor, self.writes, self._session, self._vet = actor, writes, session, vet
        query = (
            select(Account.kind, Membership.project_id, Membership.role)
            .outerjoin(Membership, Membership.user_id == Account.user_id)
            .where(Account.user_id == actor.id)
        )
        if actor.credential_id is not None:
            lasts = or_(Credential.expires_at.is_(None), Credential.expires_at > Now())
            query = query.where(exists().where(Credential.id == actor.credential_id, lasts))
        rows = session.execute(query).all()
        if not rows:
            raise SignedOut(
                "Your scratch project has expired. Reload the page to get a new one."
                if actor.is_visitor
                else "You are no longer signed in. Reload the page to sign in."
            )
        self.is_admin, self._is_visitor = rows[0].kind == ADMIN, rows[0].kind == VISITOR
        self._roles: dict[int, str] = {row.project_id: row.role for row in rows if row.role}
        self._created: list[Project] = []
        self._has_edited = False

    def may(self, right: Right, project: str | int) -> bool:
        id = self._project_id(project) if isinstance(project, str) else project
        role = None if id is None else self._role(id)
        return role is not None and (right in ROLES[role] or (right == "run" and self._is_visitor))

    def require(self, right: Right, row: Base) -> None:
        """Refuse unless the actor has this right in the project to which a row belongs."""
        if (id := self._project_of(row)) is not None:
            self._require(right, id)

    def project_for(self, name: str) -> str:
        """Return the full name of the project that the actor means by a name.

        It is the project of that name if they can see one, and otherwise their own `ACTOR/NAME`.
        So two people's names never collide, and trying a name tells nothing of others' projects.
        """
        if self._is_visitor:
            return f"{self.actor.name}/{SCRATCH}"
        # A name with no owner in it, such as Default, is shared only with those who can edit it.
        return name if self.may("view" if "/" in name else "edit", name) else self.own_name(name)

    def own_name(self, name: str) -> str:
        """Return a project's name with the actor's in front."""
        prefix = f"{self.actor.name}/"
        return checked_name(prefix + name.removeprefix(prefix), "project's name")

    def _project_id(self, name: str) -> int | None:
        return self._session.scalar(select(Project.id).where(Project.name == name))

    def _role(self, project_id: int) -> str | None:
        if self.is_admin or any(new.id == project_id for new in self._created):
            return "owner"
        return self._roles.get(project_id)

    def _require(self, right: Right, project_id: int) -> None:
        if self.may(right, project_id):
            self._has_edited |= self.may("edit", project_id)
            return
        if (role := self._role(project_id)) is None:
            raise NotFound("The catalogue has no such project.")
        name = self._session.get_one(Project, project_id).name
        if self._is_visitor:
            raise Forbidden(f"In this demo, {name} cannot be changed in that way.")
        needed = "an owner" if right == "manage" else "an editor"
        raise Forbidden(
            f"Your role in the project {name} is {role}, and this needs {needed}. "
            "Ask one of its owners."
        )

    def _project_of(self, row: Base) -> int | None:
        """Return a row's project id; `None` if it has none, or if its parent is not yet stored."""
        if isinstance(row, Project):
            return row.id
        if (link := links().get(type(row))) is None:
            return None
        column, parent = link
        if isinstance(project := vars(row).get("project"), Project):
            return project.id
        if (id := getattr(row, column)) is None or parent is Project:
            return id  # type: ignore[no-any-return]
        if (above := self._session.get(parent, id)) is None:
            above = self._session.get(parent, id, execution_options={"every_project": True})
        return None if above is None else self._project_of(above)

    def before_flush(self) -> None:
        session = self._session
        for row in list(session.new):
            self._admit(row)
        for row in [*filter(session.is_modified, session.dirty), *session.deleted]:
            is_renamed = isinstance(row, Project) and inspect(row).attrs.name.history.added
            is_gone = isinstance(row, Project) and row in session.deleted
            self._check("manage" if is_renamed or is_gone else "edit", row)

    def _admit(self, row: Base) -> None:
        session = self._session
        if isinstance(row, Project):
            if self._is_visitor:
                raise Forbidden(_NO_PROJECT)
            row.name, row.author = self.own_name(row.name), session.get_one(User, self.actor.id)
            session.add(Membership(user_id=self.actor.id, project=row, role="owner"))
            self._created.append(row)
            self._has_edited = True
        elif isinstance(row, Work):
            row.author = session.get_one(User, self.actor.id)
            if self._is_visitor:  # What a visitor makes of an example goes to their own project.
                self.require("run", row)
                own = select(Project).where(Project.name == self.project_for(SCRATCH))
                if (scratch := session.scalar(own)) is None:
                    raise Forbidden(_NO_PROJECT)
                row.project = scratch
        self._check("edit", row)
        if self._vet:
            self._vet(session, row)

    def _check(self, right: Right, row: Base) -> None:
        if not isinstance(row, USER_TABLES):
            self.require("manage" if isinstance(row, Membership) else right, row)
            return
        is_own = isinstance(row, Account | Credential) and row.user_id == self.actor.id
        is_promoted = isinstance(row, Account) and inspect(row).attrs.kind.history.added
        if self._is_visitor or is_promoted or not is_own:
            require_admin(self._session)

    def before_statement(self, state: ORMExecuteState) -> None:
        if self.is_admin or state.execution_options.get("every_project"):
            return
        changes = state.is_update or state.is_delete
        if state.is_insert or (changes and state.bind_mapper is None):
            if not self._has_edited:
                raise Forbidden("This needs the right to edit. Ask an owner of the project.")
            return
        if changes:
            self._check_bulk(state)
        if not (state.is_column_load or state.is_relationship_load):
            state.statement = state.statement.options(*_criteria(self.actor.id))

    def _check_bulk(self, state: ORMExecuteState) -> None:
        """Refuse an update or delete that would touch a row which the actor can only see."""
        table = state.bind_mapper.class_ if state.bind_mapper else None
        if table in USER_TABLES and table is not Credential:
            require_admin(self._session)
        if table is not Project and table not in links():
            return
        rows = select(table)
        if (where := state.statement.whereclause) is not None:  # type: ignore[attr-defined]
            rows = rows.where(where)
        right: Right = "manage" if table in (Project, Membership) else "edit"
        roles = [role for role, rights in ROLES.items() if right in rights]
        rows = rows.where(~_within(table, self.actor.id, roles)).limit(1)
        if row := self._session.scalar(rows.execution_options(**state.local_execution_options)):
            self.require(right, row)


def _within(table: type[Base], user_id: int, roles: list[str]) -> ColumnElement[bool]:
    """Return the condition that a row is in a project where a user has one of these roles."""
    held = table_of(Membership).alias()
    projects = select(held.c.project_id).where(held.c.user_id == user_id, held.c.role.in_(roles))
    return inside(table, table, projects)


@lru_cache(maxsize=256)
def _criteria(user_id: int) -> tuple[ORMOption, ...]:
    """Return the loader criteria that hide rows from a user, with memberships as subqueries."""
    tables: list[type[Base]] = [Project, *links()]
    seen = {table: _within(table, user_id, [*ROLES]) for table in tables}
    seen |= {Credential: Credential.user_id == user_id, Secret: false()}
    return tuple(
        with_loader_criteria(table, condition, include_aliases=True, propagate_to_loaders=False)
        for table, condition in seen.items()
    )


@event.listens_for(Session, "do_orm_execute")
def _before_statement(state: ORMExecuteState) -> None:
    if guard := guard_of(state.session):
        guard.before_statement(state)


@event.listens_for(Session, "before_flush")
def _before_flush(session: Session, *_: object) -> None:
    if guard := guard_of(session):
        guard.before_flush()
