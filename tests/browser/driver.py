"""What a person does on a page, in a person's terms."""

import re

from playwright.sync_api import expect

_FIGURE = """([label, index]) => [...Bokeh.index.all_views()].filter((view) =>
    view.model.type === "Figure" && view.el.isConnected && view.model.document != null
    && view.model.left.some((axis) => axis.axis_label === label))[index]"""


class Driver:
    def __init__(self, page):
        self.page = page

    def open(self, server, path=""):
        self.page.goto(server.url + path)

    def sees(self, words):
        expect(self.page.get_by_text(words).first).to_be_visible()

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()

    def follow(self, label):
        self.page.get_by_role("link", name=label, exact=True).first.click()

    def tab(self, title):
        self.page.locator(".bk-tab", has_text=title).first.click()

    def field(self, label):
        words = re.compile("^" + re.escape(label))
        named = self.page.locator("label", has_text=words).filter(visible=True)
        return self.page.locator(".bk-input-group", has=named).locator(".bk-input").first

    def type(self, label, words):
        self.field(label).fill(words)
        self.field(label).press("Tab")

    def upload(self, files):
        """Choose files, given as name and content."""
        chosen = [{"name": name, "mimeType": "text/plain", "buffer": body} for name, body in files]
        self.page.locator("input[type=file]").set_input_files(chosen)

    def number_in_address(self, name):
        self.page.wait_for_url(re.compile(rf"[?&]{name}=\d+"))
        return int(re.search(rf"[?&]{name}=(\d+)", self.page.url)[1])

    def pixel(self, y_label, x, y, index=0):
        """Return where a plot, known by its vertical axis, shows a point."""
        self.page.wait_for_function(
            f"(which) => window.Bokeh?.documents[0]?.is_idle && ({_FIGURE})(which)?.has_finished()",
            arg=[y_label, index],
        )
        return self.page.evaluate(
            f"""async ([which, x, y]) => {{
                // A notice above the plot may just have changed: wait until the point stays put.
                for (let last, still = 0; ; await new Promise(requestAnimationFrame)) {{
                    const view = ({_FIGURE})(which)
                    if (!view?.has_finished()) continue
                    const box = view.canvas_view.el.getBoundingClientRect()
                    const {{x_scale, y_scale}} = view.frame
                    const at = [box.left + x_scale.compute(x), box.top + y_scale.compute(y)]
                    still = String(at) === last ? still + 1 : 0
                    if (still === 3) return at
                    last = String(at)
                }}
            }}""",
            [[y_label, index], x, y],
        )

    def drag(self, *points_km, axis="Depth (km)"):
        """Drag through points of the section."""
        first, *rest = [self.pixel(axis, *point) for point in points_km]
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for point in rest:
            self.page.mouse.move(*point, steps=5)
        self.page.mouse.up()
