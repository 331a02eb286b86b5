"""When each task runs, on which machine, and where everything waits meanwhile.

    process file, or batch + lab -> network -> outer layer, then core -> timeline -> checker -> result

`loading.load_process` and `solving.solve_process` are the way in.
"""
