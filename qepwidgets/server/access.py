"""Who may come in: the token, the login page, and the base of every handler."""

import hmac
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote_plus

from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.auth.identity import IdentityProvider, User
from jupyter_server.auth.login import LoginFormHandler
from jupyter_server.base.handlers import JupyterHandler
from tornado import web

from qepwidgets.server.visitors import Visitors

# The pages may load and contact nothing but this server. Widgets come as inline and blob scripts.
CONTENT_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; frame-ancestors 'self'; form-action 'self'"
)


class TokenIdentity(IdentityProvider):
    """One token for everybody. A browser that has shown it is known by a cookie from then on."""

    @property
    def auth_enabled(self) -> bool:
        return bool(self.token)

    def process_login_form(self, handler: web.RequestHandler) -> User | None:
        typed = handler.get_argument("token", "")
        if hmac.compare_digest(typed.encode(), str(self.token).encode()):
            return self.generate_anonymous_user(handler)
        return None


class Handler(JupyterHandler):
    """Answers only those who are logged in, and shows its refusals as plain pages."""

    @property
    def visitors(self) -> Visitors:
        return self.settings["visitors"]

    @property
    def content_security_policy(self) -> str:
        return CONTENT_POLICY

    def show(self, template: str, status: int, **values: Any) -> None:
        """Answer with one of the small pages that need no kernel."""
        self.set_status(status)
        self.set_header("Content-Type", "text/html; charset=UTF-8")
        self.set_header("Cache-Control", "no-store")
        self.finish(self.get_template(template).render(base_url=self.base_url, status=status, **values))

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        foreign_name = status_code == HTTPStatus.FORBIDDEN and not self.check_host()
        self.show("refusal.html", status_code, foreign_name=foreign_name)

    def get_login_url(self) -> str:
        return f"{self.base_url}login"

    def query_without_token(self) -> str:
        """Return the query string as it came, with its "?", but for the token."""
        pairs = [p for p in self.request.query.split("&") if p and unquote_plus(p.split("=")[0]) != "token"]
        return "?" + "&".join(pairs) if pairs else ""


class LoginHandler(Handler, LoginFormHandler):
    """Asks for the token, then leads to the page that was wanted."""

    def _render(self, message: object = None) -> None:
        wanted = self.get_argument("next", self.base_url)
        refused = message is not None or "token=" in wanted
        self.show(
            "login.html", self.get_status(), next=wanted, refused=refused, xsrf=self.xsrf_token.decode()
        )


class MissingHandler(Handler):
    """Any address that no other handler knows."""

    @allow_unauthenticated
    def get(self) -> None:
        raise web.HTTPError(HTTPStatus.NOT_FOUND)

    post = get

    def check_xsrf_cookie(self) -> None:
        """Nothing here changes anything."""
