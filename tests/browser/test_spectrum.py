"""The spectrum's question and result."""

from tests.browser.block import serving_block


def test_a_spectrum_needs_no_drawing(user, tmp_path):
    with serving_block(tmp_path) as server:
        user.open(server, "appraise?run=1&method=spectrum")
        user.sees("the main conductor moved down by 1 km")
        user.press("Show the spectrum")
        summary = server.ended(user.number_in_address("id"))["summary"]
        user.sees(summary["sentence"])
        user.sees("does not fit")
        user.pixel("Singular value s", 1, 1)
        user.tab("Too high, right, too low")
        user.sees("negative eigenvalues")
        user.pixel("Depth (km)", 6, 2, index=8)
