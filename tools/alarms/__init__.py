"""How often the tests raise a false alarm, and how often they find a true effect, in seeded worlds."""
