"""In Chromium: broadcast text stays text, nothing is loaded from elsewhere, and other sites are kept out."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from sdr_pws import events
from sdr_pws.cbs.warning import Circle
from tests.web.scene import USA

MARKUP = (
    '<script>window.ran = 1</script><img src=x onerror="window.ran = 1"> <b>bold</b> &amp; {0} </p>'
    '<a href="javascript:window.ran=1">here</a> data:text/html,x ftp://host/x <style>*{display:none}</style>'
)


@pytest.fixture
def other_site():
    """An empty page on another port. `asked` has the path and referrer of each request."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.asked.append((self.path, self.headers["Referer"]))
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(b"<!doctype html><title>Another site</title><body>")

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as site:
        site.asked = []
        threading.Thread(target=site.serve_forever, args=[0.05], daemon=True).start()
        yield site
        site.shutdown()


def test_markup_in_an_alert_stays_text(scene, visit):
    here = scene(USA, source=MARKUP)
    here.warn(text=MARKUP, language="en")
    here.send(events.NoticeEvent(t=1, code="test", message=MARKUP))
    page = visit(here.url)
    for place in ("#alert-text", ".broadcast .air", "#notes li [lang]", ".source"):
        expect(page.locator(place)).to_have_text(MARKUP)
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".history .air")).to_be_visible()
    expect(page.locator(".history .air")).to_have_text(MARKUP)
    expect(page.locator("main").locator("script, img, b, a, style")).to_have_count(0)
    assert page.evaluate("window.ran") is None


def test_markup_in_a_profile_stays_text(scene, visit, tmp_path):
    words = "<img src=x><b>x</b>"
    (tmp_path / "own.toml").write_text(
        f'format = 1\ndescription = "{words}"\nchannels = [{{ ids = "4370", title = "{words}" }}]\n'
        f'labels = {{ amber = "{words}" }}'
    )
    here = scene(profile=tmp_path / "own.toml")
    here.warn()
    page = visit(here.url)
    expect(page.get_by_role("alertdialog", name=words)).to_be_visible()
    expect(page.locator(".profile")).to_contain_text(words)
    page.get_by_role("button", name="Acknowledge").click()
    page.get_by_role("button", name="Settings").click()
    expect(page.get_by_role("switch", name=words)).to_be_visible()
    expect(page.locator("main").locator("img, b")).to_have_count(0)


def test_controls_in_an_alert_cannot_reorder_it(scene, visit):
    here = scene()
    here.warn(text="Go \u202enorth\x00\ud800")
    expect(visit(here.url).locator("#alert-text")).to_have_text("Go \ufffdnorth\ufffd\ufffd")


def test_links_and_numbers_can_be_tapped_on_the_page(scene, visit, other_site):
    address = f"http://127.0.0.1:{other_site.server_port}/wx?id=7"
    here = scene(USA)
    here.warn(text=f'🌪 See {address}"onclick="x or call 555-0142. Not javascript:alert(1) or sms:1.', language="en")
    page = visit(here.url)
    links = page.locator("#alert-text a")
    expect(links).to_have_text([address, "555-0142"])
    assert [link.get_attribute("href") for link in links.all()] == [address, "tel:5550142"]
    assert other_site.asked == []
    with page.context.expect_page() as opened:
        links.first.click()
    expect(opened.value).to_have_title("Another site")
    assert opened.value.evaluate("window.opener") is None
    assert other_site.asked[0] == ("/wx?id=7", None)


def test_the_page_itself_makes_no_other_kind_of_link(scene, visit):
    made = visit(scene().url).evaluate(
        """async (hrefs) => {
          const { airText } = await import("/dom.js");
          const text = airText([{ runs: hrefs.map((href) => ({ text: "x", href })) }]);
          return [...text.querySelectorAll("a")].map((link) => link.protocol);
        }""",
        ["javascript:x", "data:,x", "//host", "file:///x", " http://host", "http://host", "https://host", "tel:1"],
    )
    assert made == ["http:", "https:", "tel:"]


def test_nothing_is_loaded_from_elsewhere(scene, visit, other_site):
    here = scene()
    here.warn(area=(Circle(center=(45, -75), radius_m=1000),))
    page = visit("about:blank")
    asked, said = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: said.append(message.text))
    page.goto(here.url)
    expect(page.locator(".map")).to_be_visible()
    with page.expect_response("**/wpas.wav"):
        page.get_by_role("button", name="Sound and vibration").click()
    assert all(url.startswith(here.url) for url in asked) and not said
    elsewhere = f"http://127.0.0.1:{other_site.server_port}/"
    assert page.evaluate("(url) => fetch(url, { mode: 'no-cors' }).then(() => 'sent', () => 'no')", elsewhere) == "no"
    assert other_site.asked == []


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_another_sites_page_is_refused(scene, visit, other_site, host):
    here = scene(USA)
    here.warn(language="en")
    page = visit(f"http://{host}:{other_site.server_port}/")
    outcomes = page.evaluate(
        """async ([url, run]) => {
          const read = (path, options) => fetch(url + path, options).then((reply) => reply.text()).catch(() => "");
          const posts = [["acknowledge", { run, id: 1 }], ["setting", { name: "amber", value: false }]];
          const outcomes = [await read("state"), await read("state", { mode: "no-cors" })];
          for (const [path, value] of posts) {
            const post = { method: "POST", body: JSON.stringify(value) };
            outcomes.push(await read(path, { ...post, mode: "no-cors" }));
            outcomes.push(await read(path, { ...post, headers: { "Content-Type": "application/json" } }));
          }
          const embed = (tag, path) => new Promise((done) => {
            const element = Object.assign(document.createElement(tag), { src: url + path });
            [element.onload, element.onerror] = [() => done("loaded"), () => done("")];
            document.body.append(element);
          });
          await embed("iframe", "");
          return [...outcomes, await embed("img", "icon.svg"), await embed("script", "state")];
        }""",
        [here.url, here.state()["run"]],
    )
    assert outcomes == [""] * 8
    assert "sdr-pws" not in page.frames[1].title()
    view = here.handset.view()
    assert (len(view.queue), view.settings.opt_out) == (1, ())

    page.evaluate("(url) => { location = url; }", here.url)
    expect(page.get_by_role("alertdialog")).to_be_visible()
