"""The order of what happens at one instant."""

from lightsim.simulation.timing import after_the_crews, end_of_instant, new_environment, turn_of_zone


def test_ordinary_events_come_first_then_the_zones_in_order_then_the_crews_and_then_what_waits_for_them():
    env = new_environment()
    heard = []

    def listen(name, event):
        event.callbacks.append(lambda _: heard.append(name))

    # Of two events with one priority the earlier comes first, so they are scheduled backward.
    listen("after the crews", after_the_crews(env))
    listen("crews", end_of_instant(env))
    for number in (1000, 2, 1, 0):
        listen(number, turn_of_zone(env, number))
    listen("ordinary", env.timeout(0))
    env.run()
    assert heard == ["ordinary", 0, 1, 2, 1000, "crews", "after the crews"]
