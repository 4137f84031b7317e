def ld_caveats(*a):
    return ()
