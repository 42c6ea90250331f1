"""Projects: the folders in which a team keeps its work, and who has which role in them."""

from sqlalchemy import func, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from tellurix_db.access.accounts import account_named
from tellurix_db.access.actors import ROLES, Forbidden, Right
from tellurix_db.access.rights import guard_of
from tellurix_db.errors import NotFound
from tellurix_db.records import ProjectRecord
from tellurix_db.storage.database import Store
from tellurix_db.storage.lookup import DEFAULT_PROJECT, author_named, find, project_named
from tellurix_db.tables import Project, User
from tellurix_db.tables.people import Membership
from tellurix_db.text import checked_name, storable
from tellurix_engine.errors import InputError
from tellurix_engine.settings import refuse_unknown


class Projects(Store):
    def get_or_create(
        self, name: str = DEFAULT_PROJECT, *, author: str | None = None
    ) -> ProjectRecord:
        with self._database.write() as session:
            return _record(project_named(session, name, author_named(session, author)))

    def resolve_name(self, name: str) -> str:
        """Return the full name of the project that the actor means, whether or not it exists."""
        name = checked_name(name, "project's name")
        with self._database.read() as session:
            guard = guard_of(session)
            return guard.project_for(name) if guard else name

    def unused(self, name: str) -> str:
        """Return the full name that a new project would get, or refuse one that is in use."""
        name = self.resolve_name(name)
        with self._database.read() as session:
            if session.scalar(select(Project.id).filter_by(name=name)):
                raise InputError(f"There is a project named {name} already. Choose another name.")
        return name

    def name_for_work(self, id: int) -> str:
        """Return the name of a project, if the actor can add work to it."""
        with self._database.write() as session:
            return find(session, Project, id, lock=True).name

    def rename(self, id: int, name: str) -> ProjectRecord:
        """Give a project a new name. As in a new one, an account's name goes in front."""
        name = checked_name(name, "project's name")
        try:
            with self._database.write() as session:
                row = owned_project(session, id)
                if name != row.name:
                    row.name = _full_name(session, row, name)
                return _record(row)
        except IntegrityError:
            raise InputError(f"The name {name} is taken. Choose another.") from None

    def with_right(self, right: Right) -> set[str]:
        """Return the names of the projects in which the actor has a right at this moment."""
        with self._database.read() as session:
            guard, rows = guard_of(session), session.execute(select(Project.id, Project.name))
            return {name for id, name in rows if guard is None or guard.may(right, id)}

    def editable(self) -> list[str]:
        """Return the names of the projects to which the actor can add work."""
        return sorted(self.with_right("edit"), key=str.lower)

    def of(self, user: str) -> dict[str, str]:
        """Return an account's role in each of its projects, by name."""
        query = select(Project.name, Membership.role).join(Membership).order_by(Project.name)
        with self._database.read() as session:
            own = Membership.user_id == account_named(session, user).user_id
            return dict(session.execute(query.where(own)).all())

    def list(self) -> tuple[ProjectRecord, ...]:
        """Return the projects by name."""
        with self._database.read() as session:
            rows = session.scalars(select(Project).order_by(func.lower(Project.name)))
            return tuple(_record(row) for row in rows)

    def roles(self, project: str) -> dict[str, str]:
        """Return the role of each member, by name."""
        with self._database.read() as session:
            query = select(Membership).filter_by(project_id=_named(session, project).id)
            return dict(sorted((row.user.name, row.role) for row in session.scalars(query)))

    def memberships(self) -> tuple[tuple[str, str, str], ...]:
        """Return the project, the member and the role of every membership that the actor sees."""
        query = select(Project.name, User.name, Membership.role).select_from(Membership)
        query = query.join(Project, Membership.project).join(User, Membership.user)
        with self._database.read() as session:
            rows = session.execute(query.order_by(Project.name, User.name))
            return tuple((project, member, role) for project, member, role in rows)

    def share(self, project: str, user: str, role: str | None) -> None:
        """Give an account a role in a project, or with `None` take it out if it is in."""
        if role is not None:
            refuse_unknown([role], ROLES, "role")
        with self._database.write() as session:
            row = _named(session, project)
            if guard := guard_of(session):
                guard.require("manage", row)
            user_id = account_named(session, user).user_id
            owners = select(Membership.user_id).filter_by(project_id=row.id, role="owner")
            if role != "owner" and session.scalars(owners.with_for_update()).all() == [user_id]:
                raise Forbidden(f"{user} is the only owner of {project}. Add another owner first.")
            if role is not None:
                session.merge(Membership(user_id=user_id, project_id=row.id, role=role))
            elif held := session.get(Membership, (user_id, row.id)):
                session.delete(held)


def owned_project(session: Session, id: int) -> Project:
    """Return a project, locked, if the actor is one of its owners."""
    row = find(session, Project, id)
    if guard := guard_of(session):
        guard.require("manage", row)
    session.execute(select(Project.id).filter_by(id=id).with_for_update())
    return row


def _full_name(session: Session, row: Project, name: str) -> str:
    guard = guard_of(session)
    if guard and not guard.is_admin:  # Another prefix would let them try other people's names.
        return guard.own_name(name)
    prefix = f"{row.author.name}/"
    if row.name.startswith(prefix):
        return checked_name(prefix + name.removeprefix(prefix), "project's name")
    return name


def _named(session: Session, name: str) -> Project:
    if (row := session.scalar(select(Project).filter_by(name=storable(name)))) is None:
        raise NotFound(f"The catalogue has no project named {name!r:.220}.")
    return row


def _record(row: Project) -> ProjectRecord:
    return ProjectRecord(row.id, row.name, row.author.name, row.created_at)
