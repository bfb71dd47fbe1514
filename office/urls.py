from django.contrib import admin
from django.urls import path
from django.views.generic import RedirectView
from django.views.i18n import set_language

from office import health, login, search

admin.autodiscover()
urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("health/", health.services, name="health"),
    path("health/daily-run/", health.daily_run, name="health_daily_run"),
    path("language/", set_language, name="set_language"),
    path("admin/find/", admin.site.admin_view(search.find), name="find"),
    path("admin/two-factor/", admin.site.admin_view(login.two_factor), name="two_factor"),
    path("admin/", admin.site.urls),
]
