import gymnasium as gym
import pytest
from gymnasium import wrappers as gym_wrappers

from tests.adapters.helpers import small


def test_text_rendering():
    env = gym.make("AoCI-v0", source="walk:2,0.5", p_success=1, render_mode="ansi")
    env.reset()
    for action in (1, 0, 1):
        env.step(action)
    assert env.render().split() == ["slot", "3", "AoCI", "3", "AoI", "1", "!.="]


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_record_video(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gym_wrappers.RecordVideo(small(render_mode="rgb_array"), str(tmp_path / "videos"))
    env.reset(seed=0)
    for _ in range(7):
        env.step(1)
    env.close()
    with moviepy.VideoFileClip(next(tmp_path.rglob("*.mp4"))) as clip:
        frames = list(clip.iter_frames())
    assert (len(frames), frames[0].shape) == (8, (320, 800, 3))
    assert (frames[0] != frames[-1]).any()


def test_human_rendering_goes_through_gymnasiums_wrapper():
    pygame = pytest.importorskip("pygame")
    with pytest.warns(UserWarning, match="HumanRendering"):
        env = small(render_mode="human")
    env.reset(seed=0)
    env.step(1)
    assert pygame.surfarray.array3d(env.window).std() > 0
    env.close()
