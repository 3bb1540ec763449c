"""What several sections share: groups of herds, yields, events and the years ahead."""
