"""The addresses that the page uses. Each answers with HTML, which the browser patches in."""

import threading
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, render_template, request, send_file
from jinja2 import ChoiceLoader, PackageLoader, StrictUndefined

import sourceplan as sp
from sourceplan.data.limits import MAX_FILE_BYTES
from sourceplan.data.phrases import counted
from sourceplan.page import actions, charts
from sourceplan.page.choices import in_plain_words
from sourceplan.page.desk import Desk
from sourceplan.page.downloads import DOWNLOADS, download
from sourceplan.page.figures import exposure_of, figures_of
from sourceplan.page.guard import nonce, protect
from sourceplan.page.outage import outage_of
from sourceplan.page.views import desk_view
from sourceplan.page.work import Work
from sourceplan.report import numbers

SCRIPTS = sorted(path.name for path in (Path(__file__).parent / "static").glob("*.js"))


def create_app(desk: Desk, host: str, token: str) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = app.config["MAX_FORM_MEMORY_SIZE"] = MAX_FILE_BYTES
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_options["finalize"] = in_plain_words
    app.jinja_loader = ChoiceLoader([PackageLoader("sourceplan.page"), PackageLoader("sourceplan.report")])
    app.jinja_env.globals.update(
        amount=numbers.amount, in_words=numbers.in_words, counted=counted, frame=charts
    )
    protect(app, host, token)

    def show(template: str = "desk.html", **more: Any) -> str:
        with desk.mutex:
            return render_template(template, **desk_view(desk, request.args), **more)

    @app.get("/")
    def page() -> str:
        imports = {f"/static/{name}": f"/static/{name}?token={token}" for name in SCRIPTS}
        return show("page.html", imports=imports, nonce=nonce())

    @app.get("/static/<name>")
    def script(name: str) -> Response:
        if name not in SCRIPTS:
            abort(404)
        return send_file(Path(__file__).parent / "static" / name, "text/javascript")

    @app.get("/desk")
    def present_desk() -> str:
        return show()

    @app.get("/version")
    def present_version() -> str:
        return str(desk.version)

    @app.post("/act")
    def act() -> str:
        if request.form.get("do") not in actions.ACTIONS:
            abort(400)
        actions.act(desk, request.form)
        return show()

    @app.post("/upload")
    def upload() -> str:
        actions.upload(desk, [(each.filename or "", each.read()) for each in request.files.getlist("files")])
        return show()

    @app.post("/last-orders")
    def last_orders() -> str:
        file = request.files["files"]
        actions.take_last_orders(desk, file.filename or "", file.read())
        return show()

    panels: dict[str, Callable[[Work], dict[str, Any]]] = {
        "figures": lambda work: figures_of(work, desk.scorer),
        "exposure": lambda work: exposure_of(work, desk.scorer),
        "outage": lambda work: outage_of(work, desk.knock_out, desk.scorer),
        **desk.answers.panels,
    }
    turns = {name: threading.Lock() for name in panels}

    @app.get("/panel/<name>")
    def panel(name: str) -> str:
        """Render a panel. A request that waited its turn gets the latest work, so quick edits do not pile up."""
        if name not in panels:
            abort(404)
        with turns[name]:
            with desk.mutex:
                work, version = desk.opened, desk.version
            try:
                values = panels[name](work) | {"problem": ""} if work else {"problem": "No case is open."}
            except sp.InputError as error:
                values = {"problem": str(error)}
        template = "answers.html" if name in desk.answers.panels else f"{name}.html"
        return render_template(
            template, name=name, work=work, version=version, seed=desk.options.seed, **values
        )

    @app.get("/download/choices")
    def choices() -> Response:
        if not (survey := desk.survey) or not survey.saved_as:
            abort(404)
        return send_file(BytesIO(survey.saved), as_attachment=True, download_name=survey.saved_as)

    @app.get("/download/<name>")
    def file(name: str) -> Response:
        if name not in DOWNLOADS:
            abort(404)
        return send_file(BytesIO(download(desk, name)), as_attachment=True, download_name=name)

    @app.errorhandler(sp.InputError)
    def refuse(error: sp.InputError) -> Response:
        return Response(str(in_plain_words(str(error))), 400, mimetype="text/plain")

    @app.errorhandler(413)
    def too_large(error: Exception) -> Response:
        return Response(f"That is past the limit of {MAX_FILE_BYTES:,} bytes.", 413, mimetype="text/plain")

    return app
