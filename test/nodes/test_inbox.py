"""Subscriptions come and go as a vehicle moves from square to square."""

from types import SimpleNamespace

import oaadmm_ros.msg as msg

from oaadmm_ros.nodes.support import Inbox, _NeverExecuted, lossy


def test_a_closed_inbox_leaves_nothing_behind(probe):
    node, group = probe.node, _NeverExecuted()
    owner = SimpleNamespace(
        polled=group, create_subscription=node.create_subscription, destroy_subscription=node.destroy_subscription
    )
    before = len(list(node.subscriptions)), len(list(node.waitables))
    for square in range(5):
        Inbox(owner, msg.Brief, f"square{square}", lossy(), raw=True).close()
    assert (len(list(node.subscriptions)), len(list(node.waitables)), len(group.entities)) == (*before, 0)
