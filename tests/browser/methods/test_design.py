"""Planning a survey with no data, from Home to the ranked sites."""

import pytest

from tests.servers import Server

pytestmark = pytest.mark.long


def test_a_plan_is_drawn_assessed_and_kept(user, tmp_path):
    with Server(tmp_path, "--workers", "1") as server:
        user.open(server)
        user.follow("Plan a survey")
        user.type("Periods (s)", "short")
        user.sees("The periods cannot hold 'short'")
        user.type("Periods (s)", "0.1 to 10 in 3")
        user.type("Sites (km)", "0 to 6 every 3, 24 to 30 in 3")
        user.sees("6 sites and 3 periods")
        user.drag((12, 1), (18, 4))
        user.type("Resistivity (Ωm)", "5")
        user.press("Apply")
        user.sees("The target holds")
        user.press("Assess the plan")
        run = server.ended(user.number_in_address("id"))
        user.sees("The best next site")
        user.sees("Planned, not measured")
        assert 12e3 < run["summary"]["sites"][0]["y_m"] < 18e3
        user.tab("Modes, amplitude and phase")
        user.sees("gained if added")
        user.open(server, f"plan?parent={run['id']}")
        user.sees("painted 5 Ωm")
        user.sees("6 sites and 3 periods")
        assert "Traceback" not in server.log
