import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from pettingzoo.test import parallel_api_test, parallel_seed_test
from support import ID, output_of, play, pursuit_for

from vr_surrogate import InputError, RobotsEnv, RobotsParallelEnv, RobotsVectorEnv

MODELS = pytest.mark.parametrize("model", ["rate", "paper"])


@MODELS
@pytest.mark.parametrize("options", [{}, {"clock": True, "refits": True, "mobility": "single", "step": "choice"}])
@pytest.mark.filterwarnings("error")
def test_gymnasiums_and_pettingzoos_checkers_pass_without_a_warning(folder, model, options):
    options = {"config": folder / "pipeline.yaml", "model": model, **options}
    check_env(gymnasium.make(ID, render_mode="rgb_array", **options).unwrapped)
    parallel_api_test(RobotsParallelEnv(**options), 1000)
    parallel_seed_test(lambda: RobotsParallelEnv(**options))


@MODELS
@pytest.mark.parametrize("clock", [False, True])
def test_the_time_limit_truncates_unless_the_clock_is_observed(study, model, clock):
    env = RobotsEnv(study, model=model, clock=clock, reward="victims")
    steps = play(env, pursuit_for(env.layout), seed=1)
    observation, _, terminated, truncated, info = steps[-1]
    assert (terminated, truncated, info["time_s"]) == (clock, not clock, 119.5)
    assert env.layout.split(observation).get("time_left") == (0 if clock else None)
    assert sum(step[4]["seconds"] for step in steps) == pytest.approx(119.5)
    assert -sum(step[1] for step in steps) == pytest.approx(info["victims"])
    assert all(step[0] in env.observation_space for step in steps)
    assert {step[4]["seconds"] for step in steps} == {0.5}
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0])


@MODELS
def test_steps_to_the_next_choice_are_the_ticks_in_which_a_robot_has_one(study, model):
    by_tick, by_choice = (RobotsEnv(study, model=model, step=step) for step in ("tick", "choice"))
    ticks, choices = (play(env, pursuit_for(env.layout), seed=2) for env in (by_tick, by_choice))
    with_choice = [step for step in ticks if step[4]["action_mask"].sum() > 2 or step[3]]
    assert len(choices) == len(with_choice) < len(ticks)
    assert np.allclose([step[0] for step in choices], [step[0] for step in with_choice])
    assert sum(step[1] for step in choices) == pytest.approx(sum(step[1] for step in ticks))


@MODELS
def test_a_masked_action_is_a_stay_and_info_says_so(study, model):
    careless, careful = RobotsEnv(study, model=model), RobotsEnv(study, model=model)
    careless.reset(seed=3), careful.reset(seed=3), careless.action_space.seed(3)
    masked = []
    for _ in range(40):
        action = careless.action_space.sample()
        is_allowed = careless.action_masks().reshape(2, -1)[[0, 1], action]
        ours, theirs = careless.step(action), careful.step(np.where(is_allowed, action, 0))
        assert data_equivalence(ours[:4], theirs[:4], exact=True)
        assert (ours[4]["masked"] == ~is_allowed).all()
        assert not theirs[4]["masked"].any()
        masked.extend(ours[4]["masked"])
    assert 0 < np.mean(masked) < 1


@pytest.mark.parametrize("action", [[0], [0, 0, 0], [0, -1], [99, 0], [0.5, 0], [True, False], "up", None])
def test_an_action_outside_the_space_is_refused_and_changes_nothing(study, action):
    env, other = RobotsEnv(study), RobotsEnv(study)
    env.reset(seed=1), other.reset(seed=1)
    with pytest.raises(InputError, match="actions must be"):
        env.step(action)
    assert data_equivalence(env.step([1, 1]), other.step([1, 1]), exact=True)


@pytest.mark.parametrize("option", ["model", "mobility", "step", "reward", "render_mode"])
def test_an_unknown_choice_is_refused(study, option):
    with pytest.raises(InputError, match=f"{option} `other`"):
        RobotsEnv(study, **{option: "other"})


def test_a_seed_fixes_a_series_of_episodes_and_no_seed_fixes_nothing(study):
    def series(seed, env=None):
        env = env or RobotsEnv(study)
        return [sum(step[1] for step in play(env, pursuit_for(env.layout), own)) for own in (seed, None, None)]

    assert series(5) == series(5, pickle.loads(pickle.dumps(RobotsEnv(study))))
    assert len({*series(5), *series(6), *series(2**80), *series(None), *series(None)}) > 12


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("count", "model"), [(3, "rate"), (130, "paper")])
def test_the_vector_environment_is_gymnasiums_own_of_single_ones(study, mode, count, model):
    options = {"config": study, "model": model, "refits": True, "step": "choice"}
    ours = gymnasium.make_vec(ID, count, autoreset_mode=mode, **options)
    theirs = gymnasium.make_vec(ID, count, "sync", {"autoreset_mode": mode}, **options)
    assert (type(ours), ours.metadata["autoreset_mode"]) == (RobotsVectorEnv, mode)
    assert (ours.observation_space, ours.action_space) == (theirs.observation_space, theirs.action_space)
    assert data_equivalence(ours.reset(seed=7), theirs.reset(seed=7), exact=True)
    ours.action_space.seed(1)
    endings = 0
    while endings < 2 * count:
        actions = ours.action_space.sample()
        step, wanted = ours.step(actions), theirs.step(actions)
        assert data_equivalence(step[:4], wanted[:4], exact=True)
        assert_same_info(step[4], wanted[4])
        assert (ours.action_masks() == np.stack(theirs.call("action_masks"))).all()
        endings += step[3].sum()
        if mode == AutoresetMode.DISABLED and step[3].any():
            starts = [env.reset(options={"reset_mask": step[3]}) for env in (ours, theirs)]
            assert (starts[0][0] == starts[1][0]).all()
            assert_same_info(starts[0][1], starts[1][1])


def assert_same_info(ours, theirs):
    assert set(ours) == set(theirs)
    for key in (key for key in theirs if not key.startswith("_")):
        has = theirs[f"_{key}"]
        assert (ours[f"_{key}"] == has).all()
        if key == "final_info":
            assert_same_info(ours[key], theirs[key])
        else:
            assert (np.stack(ours[key][has]) == np.stack(theirs[key][has])).all()


def totals(env, seed=1):
    """Of each environment's first episode under pursuit: the rewards, the victims, and the last info."""
    (observations, _), pursue = env.reset(seed=seed), pursuit_for(env.layout)
    going, rewards, victims = np.ones(env.num_envs, bool), np.zeros(env.num_envs), np.zeros(env.num_envs)
    while going.any():
        observations, reward, _, truncated, info = env.step(pursue(observations, None))
        rewards[going] += reward[going]
        victims[going] = info["victims"][going]
        going &= ~truncated
    return rewards, victims


@MODELS
def test_training_episodes_are_like_the_evaluations_and_the_reward_is_their_victims(study, model):
    rewards, victims = totals(RobotsVectorEnv(study, 4000, model=model))
    row = study.table("policies").query("model == @model and policy == 'pursue' and mobility == 'multi'").iloc[0]
    assert abs(victims.mean() - row.victims_mean) < 4 * row.victims_sd * np.sqrt(1 / 4000 + 1 / row.episodes)
    assert abs((rewards + victims).mean()) < 4 * (rewards + victims).std() / np.sqrt(4000)


def test_results_do_not_depend_on_the_threads(folder):
    one, many = (totals(RobotsVectorEnv(folder / "pipeline.yaml", 300, threads=count)) for count in (1, 5))
    assert data_equivalence(one, many, exact=True)


@pytest.mark.parametrize("everything", [False, True])
def test_each_episode_draws_one_of_the_refits(folder, everything):
    options = {"config": folder / "pipeline.yaml", "num_envs": 400, "settings": {"policy.refit_everything": everything}}
    fitted, refitted = RobotsVectorEnv(**options), RobotsVectorEnv(**options, refits=True)
    first, second = (refitted.reset(seed=seed)[1]["refit"] for seed in (1, None))
    assert np.bincount(first).tolist() == pytest.approx([100] * 4, abs=35)
    assert np.mean(first == second) == pytest.approx(0.25, abs=0.1)
    assert np.mean(totals(fitted)[0] != totals(refitted)[0]) > 0.9
    with pytest.raises(InputError, match=r"policy\.refits: is 0"):
        RobotsEnv(folder / "pipeline.yaml", refits=True, settings={"policy.refits": 0})


def test_the_agents_are_the_robots_of_the_single_environment(study):
    team, single = RobotsParallelEnv(study), RobotsEnv(study)
    assert team.possible_agents == ["robot_0", "robot_1"]
    (observations, _), layout = team.reset(seed=4), team.layout
    for observation, reward, _, truncated, _ in play(single, pursuit_for(layout), seed=4):
        # Each agent finds its own robot first.
        actions = {agent: layout.split(own["observation"])["hops"][0].argmin() for agent, own in observations.items()}
        observations, rewards, _, truncations, _ = team.step(actions)
        assert (team.state() == observation).all()
        assert (rewards["robot_1"], truncations["robot_1"]) == (reward, truncated)
        assert (observations["robot_1"]["action_mask"] == layout.split(observation)["allowed"][1]).all()
    assert team.agents == []


@MODELS
def test_a_picture_shows_a_robot_where_it_is(study, model):
    env, places, columns = RobotsEnv(study, "rgb_array", model=model, mobility="single"), [], []

    def look_and_pursue(observation, masks):
        picture = env.render()
        # Below the legend, the first floor is on the left, and only the first robot is there.
        is_robot = (picture[40:, : picture.shape[1] // 2] == [0, 114, 178]).all(axis=-1)
        x, _, floor = env.layout.split(observation)["place"][0]
        # A stairwell counts as of its highest floor.
        if floor == 0:
            columns.append(np.nonzero(is_robot)[1].mean())
            places.append(x)
        return pursuit_for(env.layout)(observation, masks)

    play(env, look_and_pursue, seed=1)
    assert np.corrcoef(places, columns)[0, 1] > 0.9


@pytest.mark.parametrize("start", ["fork", "spawn", "forkserver"])
def test_workers_calibrate_once_between_them_and_play_as_the_native_environment(own_folder, start):
    text = f"""
        import gymnasium, multiprocessing, numpy as np, vr_surrogate
        OPTIONS = dict(config="pipeline.yaml", out="elsewhere", model="paper")

        def first_observation(seed):
            return gymnasium.make("{ID}", **OPTIONS).reset(seed=seed)[0]

        if __name__ == "__main__":
            with multiprocessing.get_context("{start}").Pool(3) as pool:
                firsts = pool.map(first_observation, range(3), 1)
            native = gymnasium.make_vec("{ID}", 3, **OPTIONS)
            workers = gymnasium.make_vec("{ID}", 3, "async", dict(context="{start}"), **OPTIONS)
            assert (native.reset(seed=0)[0] == firsts).all() and (workers.reset(seed=0)[0] == firsts).all()
            for _ in range(300):
                actions = native.action_space.sample()
                assert (native.step(actions)[1] == workers.step(actions)[1]).all()
            workers.close()
            print("same")
    """
    assert output_of(text) == "same\n"


def test_a_fork_after_the_threads_have_started_does_not_hang(own_folder):
    text = f"""
        import gymnasium, os, numpy as np, vr_surrogate
        study = vr_surrogate.Study(threads=3)
        stay = lambda observations, masks: np.zeros((len(observations), 2), int)

        def work(env):
            observations, _ = env.reset(seed=1)
            return env.step(stay(observations, None))[1].sum(), study.evaluate(stay, model="paper")

        used, unused = (gymnasium.make_vec("{ID}", 512, config=study) for _ in range(2))
        wanted = work(used)
        unused.reset()
        if (child := os.fork()) == 0:
            del unused
            study.run_stage("regionize", force=True)
            os._exit(int(not work(used) == work(gymnasium.make_vec("{ID}", 512, config=study)) == wanted))
        print(os.waitpid(child, 0)[1], work(used) == wanted)
    """
    assert output_of(text) == "0 True\n"
