from concurrent.futures import ThreadPoolExecutor

from programs import finding, recipes
from programs.installing import install

PROGRAMS = [
    ("FFmpeg", finding.FFMPEG_FOLDER, recipes.ffmpeg, finding.has_whole_ffmpeg),
    ("Chromium", finding.BROWSER_FOLDER, recipes.chromium, finding.find_browser),
    ("an unpatched x264", finding.X264_FOLDER, recipes.x264, finding.has_stock_x264),
]

finding.put_on_path()
with ThreadPoolExecutor() as pool:  # the downloads overlap the compiling
    list(pool.map(lambda program: install(*program), PROGRAMS))
