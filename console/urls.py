from django.urls import include, path

from console.health.views import Metrics, healthz

handler500 = "console.errors.server_error"
urlpatterns = [
    path("healthz", healthz),
    path("metrics", Metrics.as_view()),
    path("api/v1/", include("console.api.urls")),
    path("", include("console.routes")),
]
