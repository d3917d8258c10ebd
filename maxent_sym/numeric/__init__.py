"""The floating-point layer. It never imports `analytic`."""
