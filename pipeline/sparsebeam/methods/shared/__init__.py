"""What several methods have in common. Nothing here is a method.

bisection, reweighted_l1  the search for the penalty that leaves P sensors
repair                    keeping the rules that a relaxation cannot express
tableau                   the SINR after adding, removing or exchanging a sensor
ties                      choosing among equal scores alike on every machine
tally                     counting a method's iterations
lanes, linalg_kernel      vector arithmetic and small linear algebra, for kernels
"""
