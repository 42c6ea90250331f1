"""Who acts on the catalogue, the roles that they can have, and how they are refused."""

from dataclasses import dataclass
from typing import Literal

from tellurix_engine.errors import InputError

Right = Literal["view", "run", "edit", "manage"]
"""`run` starts new work from a project's data, `edit` changes what is in it, and `manage` shares
or renames it. Only a demo's visitors can run where they cannot edit: see `rights`."""

ROLES: dict[str, tuple[Right, ...]] = {
    "viewer": ("view",),
    "editor": ("view", "run", "edit"),
    "owner": ("view", "run", "edit", "manage"),
}
ADMIN, MEMBER, VISITOR = "admin", "member", "visitor"


@dataclass(frozen=True)
class Actor:
    """An authenticated user. Rights are not stored here, but read afresh in each transaction."""

    id: int
    name: str
    kind: str
    credential_id: int | None = None
    """The login or token that they came with. Once it is gone, they can do nothing."""

    @property
    def is_admin(self) -> bool:
        return self.kind == ADMIN

    @property
    def is_visitor(self) -> bool:
        return self.kind == VISITOR


class Forbidden(InputError):
    """The actor can see this, but may not do that to it."""


class SignedOut(Forbidden):
    """The login has ended, the account is gone, or a login has become necessary."""


class TooOften(InputError):
    """A rate limit or quota was reached. The same request may succeed after a wait."""
