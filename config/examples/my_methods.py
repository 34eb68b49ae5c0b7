"""A method of one's own: shift each curve so that its centre of mass lies at the mean one."""


def align(curves):
    """`curves` has id, time and value. Returns each row's registered time."""
    ids, time = curves["id"], curves["time"]
    mass = (curves["value"] - curves["value"].groupby(ids).transform("min")) ** 2
    centres = (mass * time).groupby(ids).sum() / mass.groupby(ids).sum()
    return time - ids.map(centres - centres.mean())
