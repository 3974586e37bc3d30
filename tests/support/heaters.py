"""Heaters with answers of a test's choosing."""

from ucm_gateway.simulation.water_heater import WaterHeater

from .rig import heater


def answering(answers):
    """A make of heater that gives these answers, by kind of message, while they are in the dict."""

    class Answering(WaterHeater):
        def answer(self, message):
            return answers.get(type(message)) or super().answer(message)

    return Answering


def refusing(answers):
    return heater(make=answering(answers))
