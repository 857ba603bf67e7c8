from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import exc, inspect, text

from nestwise.core.errors import NestwiseError
from nestwise.launch import local_service
from nestwise.store.sql.database import Database
from nestwise.store.sql.migrate import migrate
from nestwise.store.tables import metadata
from tests.support.engine import order
from tests.support.recount import query


@pytest.fixture
def database(db_url):
    with closing(Database(db_url)) as opened:
        yield opened


def test_the_migrations_build_the_declared_tables(database):
    migrate(database)
    migrate(database)
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "nestwise_version"})
        assert compare_metadata(context, metadata) == []
        for table in metadata.sorted_tables:  # Alembic does not compare these
            assert (
                inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
                == table.primary_key.columns.keys()
            )


@pytest.mark.slow
def test_several_services_can_start_at_once(db_url):
    def start(_):
        with local_service(db_url) as service:
            return service.process.poll()

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(start, range(3))) == [None] * 3
    assert len(query(db_url, "SELECT * FROM nestwise_version")) == 1


def test_a_database_from_a_newer_release_is_refused(database):
    migrate(database)
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE nestwise_version SET version_num = '9999'")
    with pytest.raises(NestwiseError, match="newer Nestwise"):
        migrate(database)


def test_a_failed_migration_leaves_nothing_behind(database):
    with database.write() as connection:
        connection.exec_driver_sql("CREATE TABLE items (sku text)")
    with pytest.raises(NestwiseError, match="already exists"):
        migrate(database)
    with database.read() as connection:
        assert inspect(connection).get_table_names() == ["items"]


def test_commits_are_synchronous(database):
    expected = (
        {"PRAGMA journal_mode": "wal", "PRAGMA synchronous": 2}
        if database.file
        else {"SHOW synchronous_commit": "on"}
    )
    with database.write() as connection:
        assert {sql: connection.exec_driver_sql(sql).scalar() for sql in expected} == expected


@pytest.mark.parametrize(
    ("table", "which", "changes"),
    [
        ("decisions", "seq = 1", {"seq": 9}),
        ("no_purchases", "decision_seq = 2", {"late": True}),
        ("orders", "NOT whole", {"seq": 9}),
        ("orders", "whole", {"seq": 9, "decision_id": "another visit"}),
        ("orders", "whole", {"seq": 9, "whole": False}),
    ],
)
def test_the_database_itself_refuses_a_second_copy(new_lone_engine, table, which, changes):
    engine, table = new_lone_engine(), metadata.tables[table]
    _, visit = engine.sell("a", None)
    engine.orders(order("1", "b", decision_id=visit))
    with engine.database.read() as connection:
        row = connection.execute(table.select().where(text(which))).one()
    with pytest.raises(exc.IntegrityError), engine.database.write() as connection:
        connection.execute(table.insert(), row._asdict() | changes)
