"""Random fixed orders, most of them near the edge of what can be done."""

from hypothesis import strategies as st

from tests import orders

SOURCE_LABWARE = [orders.DEEP, orders.DENSE, "tube_rack_96x500uL", "vial_rack_24x4mL"]
DESTINATION_LABWARE = [orders.ASSAY, orders.DEEP, orders.DENSE, "tube_rack_24x1500uL"]


def tenths(low, high):
    return st.integers(round(10 * low), round(10 * high)).map(lambda number: number / 10)


@st.composite
def destination(draw, name, may_take_contents):
    keys = {"name": name, "labware": draw(st.sampled_from(DESTINATION_LABWARE)), "copies": draw(st.integers(1, 2))}
    form = draw(st.sampled_from(["amount", "amount+concentration", "volume+concentration", "amount+volume"]))
    if "amount" in form:
        contents = may_take_contents and draw(st.booleans())
        keys["amount"] = "contents" if contents else f"{draw(tenths(10, 150))} nmol"
    if "concentration" in form:
        keys["concentration"] = f"{draw(tenths(0.5, 6))} mM"
    if "volume" in form:
        keys["volume"] = f"{draw(tenths(15, 120))} uL"
    if draw(st.integers(0, 3)) == 0:
        keys["initial_volume"] = f"{draw(tenths(0, 10))} uL"
        keys["initial_amount"] = f"{draw(st.sampled_from([0, 2.5]))} nmol"
    if draw(st.integers(0, 5)) == 0:
        keys["min_volume"] = f"{draw(tenths(1, 15))} uL"
    return keys


@st.composite
def fixed_orders(draw, max_sources=6):
    stock = st.tuples(
        tenths(300, 3000), st.just(0) | tenths(20, 45) | st.integers(20000, 150000).map(lambda n: n / 1000)
    )
    stocks = draw(st.lists(stock, min_size=1, max_size=max_sources))
    sources = {"labware": draw(st.sampled_from(SOURCE_LABWARE))}
    if draw(st.integers(0, 3)) == 0:
        sources["final_concentration"] = f"{draw(tenths(1, 10))} mM"
    if draw(st.integers(0, 5)) == 0:
        sources["keep"] = f"{draw(tenths(10, 300))} nmol"
    handler = draw(
        st.fixed_dictionaries(
            {"heads": st.sampled_from([[1], [8], [1, 96], [1, 8, 96]])},
            optional={
                "loss": st.sampled_from(["0.5 uL", "2 uL"]),
                "loss_fraction": st.sampled_from([0.01, 0.05]),
                "min_volume": st.sampled_from(["2 uL", "5 uL"]),
                "max_volume": st.sampled_from(["40 uL", "300 uL"]),
                "resolution": st.sampled_from(["0.5 uL", "1 uL"]),
            },
        )
    )
    count = draw(st.integers(0, 3))
    destinations = [draw(destination(f"d{number}", number == 0)) for number in range(count)]
    source_rows = orders.rows(*stocks, per_column=4 if "vial" in sources["labware"] else 8)
    return orders.order(source_rows, *destinations, sources=sources, handler=handler, split=draw(st.booleans()))
