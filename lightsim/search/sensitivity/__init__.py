"""How the figures and the advice change when an input is not as it was guessed."""
