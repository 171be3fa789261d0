"""`greyjax demo`."""

from greyjax._cli import messages

_HORIZON = 5


def demo() -> None:
    """Forecast the CO2 of twenty countries, with AutoGrey and with a tuned FANGBM."""
    import greyjax as gj
    from greyjax._cli import tables
    from greyjax._cli.forecast_table import show_forecasts

    data, models = gj.datasets.top20_co2(), [gj.AutoGrey(), gj.FANGBM()]
    messages.say("Forecasting CO2 emissions in Mt, from 2003 to 2017 in Hu et al. (2021).")
    forecasts = gj.forecast(data, _HORIZON, models)
    show_forecasts(data, forecasts, [model.name for model in models])
    tables.footnote("AutoGrey is the default. FANGBM has its order and power tuned for each country.")
    tables.footnote("For your own table: greyjax forecast FILE --level 80 --plot chart.png")
