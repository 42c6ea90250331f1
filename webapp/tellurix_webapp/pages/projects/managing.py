"""What an owner does with a project: choose its members, move its work, rename it, delete it."""

from tellurix_db.bin.store import counted
from tellurix_db.catalogue import Catalogue
from tellurix_db.projects.transfer import Holdings, Transfers
from tellurix_db.records import ProjectRecord
from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_webapp.access.actions import Fields, done


class Managing:
    """One question under a project's row, and the answers to it. Each acts on what it showed."""

    def __init__(self, catalogue: Catalogue, project: ProjectRecord, question: str) -> None:
        self.project, self.question, self.is_answered = project, question, False
        self._catalogue, self._transfers = catalogue, Transfers(catalogue.database)
        self._shown: Holdings = {}

    def facts(self) -> Json:
        """Read what the question's form shows."""
        catalogue, project = self._catalogue, self.project
        if self.question == "delete":
            self._shown = self._transfers.holdings(project.id)
            return {"counts": counted({kind: len(ids) for kind, ids in self._shown.items() if ids})}
        if self.question == "move":
            others = catalogue.projects.with_right("edit") - {project.name}
            targets = [each for each in catalogue.projects.list() if each.name in others]
            return {"surveys": catalogue.surveys.list(project.name), "targets": targets}
        return {}

    def members(self, fields: Fields) -> str:
        """Give an account a role, or with none take it out. The question stays open."""
        name, project = self._catalogue.accounts.get(fields["account"]).name, self.project.name
        role = None if "leave" in fields else fields["role"]
        if role is None and name not in self._catalogue.projects.roles(project):
            raise InputError(f"{name} has been taken out of {project} already.")
        self._catalogue.projects.share(project, name, role)
        return done(f"{name} is {f'now {role}' if role else 'no longer a member'} of {project}.")

    def rename(self, fields: Fields) -> str:
        renamed = self._catalogue.projects.rename(self.project.id, fields["name"])
        return self._close(f"{self.project.name} is now called {renamed.name}.")

    def move(self, fields: Fields) -> str:
        if not fields["target"]:
            raise InputError("Choose the project to move the surveys to.")
        ids, to = [int(key) for key in fields if key.isdecimal()], int(fields["target"])
        self._transfers.move(self.project.id, ids, to)
        target = self._catalogue.projects.name_for_work(to)
        return self._close(f"Moved {counted({'survey': len(ids)})[0]} to {target}.")

    def delete(self, fields: Fields) -> str:
        if fields["name"].strip() != self.project.name:
            raise InputError(f"To delete it, first type {self.project.name} in the field.")
        self._transfers.delete(self.project.id, self._shown)
        return self._close(f"{self.project.name} is deleted.")

    def _close(self, sentence: str) -> str:
        self.is_answered = True
        return done(sentence)
