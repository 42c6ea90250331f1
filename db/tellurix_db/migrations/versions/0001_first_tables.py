"""The first tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

NAME = sa.String(200)
WORD = sa.String(50)


def upgrade() -> None:
    _entries("users", *_needed(name=NAME), sa.UniqueConstraint("name", name="uq_users_name"))
    _entries(
        "projects",
        *_needed(name=NAME, author_id=sa.Integer),
        sa.UniqueConstraint("name", name="uq_projects_name"),
        *_links("projects", author_id="users"),
    )
    _create_data_tables()
    _create_runs()
    _create_run_details()


def _create_data_tables() -> None:
    _works(
        "surveys",
        *_needed(site_count=sa.Integer, row_count=sa.Integer, reports=sa.Text, data=sa.LargeBinary),
    )
    _details(
        "survey_files",
        "survey",
        _needed(position=sa.Integer),
        *_needed(name=sa.Text, content=sa.LargeBinary),
    )
    _details(
        "survey_sites",
        "survey",
        _needed(position=sa.Integer),
        *_needed(name=sa.Text, z_m=sa.Double),
        *_optional(x_m=sa.Double, y_m=sa.Double),
        *_optional(latitude=sa.Double, longitude=sa.Double, elevation_m=sa.Double),
    )
    _works(
        "datasets",
        *_needed(survey_id=sa.Integer, settings=sa.Text),
        *_needed(error_floor=sa.Double, tipper_floor=sa.Double),
        *_optional(line_azimuth_deg=sa.Double, strike_deg=sa.Double),
        *_needed(strike_source=sa.Text, length_m=sa.Double, projected_length_m=sa.Double),
        *_needed(site_count=sa.Integer, row_count=sa.Integer, notes=sa.Text, warnings=sa.Text),
        *_needed(data_sha256=sa.String(64), data=sa.LargeBinary),
        *_links("datasets", survey_id="surveys"),
    )
    _index("datasets", "survey_id")


def _create_runs() -> None:
    _works(
        "runs",
        *_needed(dataset_id=sa.Integer, method=WORD, kind=WORD, code_version=WORD),
        *_optional(seed=sa.BigInteger),
        *_optional(parent_id=sa.Integer, model_run_id=sa.Integer, reference_run_id=sa.Integer),
        *_needed(state=WORD, attempt=sa.Integer, crashes=sa.Integer),
        *_optional(fraction=sa.Double, rms=sa.Double),
        *_optional(started_at=sa.DateTime, heartbeat_at=sa.DateTime, finished_at=sa.DateTime),
        *_needed(message=sa.Text, search_text=sa.Text, notes=sa.Text, settings=sa.Text),
        *_optional(error=sa.Text, summary=sa.Text),
        *_links("runs", dataset_id="datasets", parent_id="runs"),
        *_links("runs", model_run_id="runs", reference_run_id="runs"),
        sa.CheckConstraint(
            "state IN ('queued', 'running', 'finished', 'failed', 'cancelled')",
            name="ck_runs_state",
        ),
    )
    for column in ("dataset_id", "method", "parent_id", "model_run_id", "reference_run_id", "rms"):
        _index("runs", column)
    _index("runs", "state", "id")


def _create_run_details() -> None:
    _entries(
        "run_log", *_needed(run_id=sa.Integer, text=sa.Text), *_links("run_log", run_id="runs")
    )
    _index("run_log", "run_id")
    _details("run_tags", "run", _needed(tag=WORD))
    _index("run_tags", "tag")
    _details(
        "run_steps",
        "run",
        _needed(iteration=sa.Integer),
        *_optional(rms=sa.Double),
        *_needed(created_at=sa.DateTime, measures=sa.Text, model=sa.LargeBinary),
    )
    _details(
        "results", "run", [], *_needed(settings=sa.Text, notes=sa.Text, observed=sa.LargeBinary)
    )
    _details(
        "result_parts",
        "run",
        _needed(kind=WORD, name=NAME),
        *_needed(position=sa.Integer, content=sa.LargeBinary),
        sa.CheckConstraint("kind IN ('model', 'prediction', 'array')", name="ck_result_parts_kind"),
    )


def _entries(table: str, *items: sa.schema.SchemaItem) -> None:
    """Create a table whose rows have ids that are never reused."""
    op.create_table(
        table,
        *_needed(id=sa.Integer, created_at=sa.DateTime),
        *items,
        sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
        sqlite_autoincrement=True,
    )


def _works(table: str, *items: sa.schema.SchemaItem) -> None:
    """Create a table of things that have a name, a project and an author."""
    _entries(
        table,
        *_needed(name=NAME, project_id=sa.Integer, author_id=sa.Integer),
        *items,
        *_links(table, project_id="projects", author_id="users"),
    )
    _index(table, "project_id")
    _index(table, "author_id")


def _details(
    table: str, owner: str, key: list[sa.Column[Any]], *items: sa.schema.SchemaItem
) -> None:
    """Create a table whose rows are known by their owner's id and by `key`."""
    owner_id = f"{owner}_id"
    op.create_table(
        table,
        *_needed(**{owner_id: sa.Integer}),
        *key,
        *items,
        sa.PrimaryKeyConstraint(owner_id, *(column.name for column in key), name=f"pk_{table}"),
        *_links(table, **{owner_id: f"{owner}s"}),
    )


def _needed(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in types.items()]


def _optional(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in types.items()]


def _links(table: str, **targets: str) -> list[sa.ForeignKeyConstraint]:
    return [
        sa.ForeignKeyConstraint([column], [f"{target}.id"], name=f"fk_{table}_{column}")
        for column, target in targets.items()
    ]


def _index(table: str, *columns: str) -> None:
    op.create_index("_".join(["ix", table, *columns]), table, list(columns))
