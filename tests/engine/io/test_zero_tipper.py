"""The data table keeps a tipper of zeros, which is not to be fitted."""

from tellurix_engine.data.processing.modes import select_modes
from tellurix_engine.io.survey import read_files

TABLE = """site,y_m,period_s,component,real,imag,error
blank,0,1,Ty,0,0,0.02
blank,0,2,Ty,0,0,0.02
measured,9,1,Ty,0,0,0.02
measured,9,2,Ty,0.1,0,0.02
"""


def test_only_a_site_whose_tipper_is_zero_throughout_is_left_out():
    data = read_files([("t.csv", TABLE.encode())]).data
    chosen, notes = select_modes(data, ["tipper"])
    assert (len(data), chosen.site_name.tolist()) == (4, ["measured", "measured"])
    (note,) = notes
    assert "zeros at blank," in note
