import schemathesis


@schemathesis.hook
def before_call(context, case, kwargs):
    """No document ever comes, so a wait that is allowed is cut short. One that is not is sent as it is."""
    try:
        if 0.01 < float(case.query["wait"]) <= 300:
            case.query["wait"] = 0.01
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
