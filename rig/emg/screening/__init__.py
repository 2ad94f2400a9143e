"""Finding out what a signal is before it is measured: in files, stored runs and the live view.

dropouts       lost samples that were written as zeros or repeats
waveform       signals that are not raw EMG
heartbeat      the heart's signal in the EMG
lines          narrow peaks: vibration that was left in, and interference
accelerometer  a sensor that is slower than its file
quality_flags  all of the above that concerns the EMG, as warnings
    live           the same, on the latest seconds of a stream
"""
