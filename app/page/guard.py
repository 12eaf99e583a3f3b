"""Who may use the page: only a browser that was given its address, and only from the page itself."""

import hmac
import secrets

from flask import Flask, Response, g, request

_POLICY = (
    "default-src 'none'; script-src 'self' 'nonce-{nonce}'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def protect(app: Flask, host: str, token: str) -> None:
    """Check every request, for whatever path, before anything else reads it.

    The token is never put in a cookie, which a browser would also send to every other port of this machine.
    """

    @app.before_request
    def refuse_strangers() -> Response | None:
        if request.headers.get("Host") != host:
            return _refusal(f"This page answers only at {host}.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _refusal("This page answers no other site.")
        if not hmac.compare_digest(request.args.get("token", "").encode(), token.encode()):
            return _refusal("Open the whole address that sourceplan serve printed, with its token.")
        return None

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(
            {
                "Content-Security-Policy": _POLICY.format(nonce=nonce()),
                "Cache-Control": "no-store",
                "Cross-Origin-Resource-Policy": "same-origin",
                "Referrer-Policy": "same-origin",
                "X-Content-Type-Options": "nosniff",
            }
        )
        return response


def nonce() -> str:
    """Give the nonce of this response's one inline script, the map that adds the token to each import."""
    return str(g.setdefault("nonce", secrets.token_urlsafe(16)))


def _refusal(text: str) -> Response:
    return Response(text + "\n", 403, mimetype="text/plain")
