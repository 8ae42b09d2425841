"""From a cleared run to money: publication, corrections and cancellation."""
