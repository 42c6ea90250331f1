"""Make a session that was opened by its socket load Panel's styles from this server.

Panel sets their address as it serves the HTML. A browser that is slow to connect gets a new session
without it, and would fetch them from the internet.
"""

from bokeh.document import Document
from panel.io.resources import LOCAL_DIST


def use_local_styles(document: Document) -> None:
    document.template_variables["dist_url"] = LOCAL_DIST
