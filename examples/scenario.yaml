array: {slots: 16}   # or {slots: [7, 7]}, or {positions: [0, 1, 2.5, ...]}; spacing: 0.5 wavelengths
select: 8
fixed: []            # indices, or mra, nested, coprime
sources: [{doa: 90, snr_db: 10}]   # planar: doa: [elevation, azimuth]
jammers: [{doa: 70, inr_db: 10}, {doa: 80, inr_db: 10}, {doa: 100, inr_db: 10}]
