"""The environments for Gymnasium and PettingZoo: single, vectorised, and with an agent a robot."""

import multiprocessing
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from pettingzoo.test import parallel_api_test, parallel_seed_test
from support import ENV_ID, Step, output_of, play, pursuit_for, unix_only

from vr_surrogate import InputError, RobotsEnv, RobotsParallelEnv, RobotsVectorEnv

for_each_model = pytest.mark.parametrize("model", ["rate", "paper"])

OTHER_OPTIONS = {"clock": True, "refits": True, "mobility": "single", "step": "choice"}
BAD_ACTIONS = [[0], [0, 0, 0], [0, -1], [99, 0], [0.5, 0], [True, False], "up", None]


def play_pursuit(env, seed):
    return play(env, pursuit_for(env.layout), seed)


def total_reward(steps):
    return sum(step.reward for step in steps)


def assert_same_but_for_info(step, other):
    assert data_equivalence(step[:4], other[:4], exact=True)


@for_each_model
@pytest.mark.parametrize("options", [{}, OTHER_OPTIONS])
@pytest.mark.filterwarnings("error")
def test_gymnasiums_and_pettingzoos_checkers_pass_without_a_warning(folder, model, options):
    options = {"config": folder / "pipeline.yaml", "model": model, **options}

    check_env(gymnasium.make(ENV_ID, render_mode="rgb_array", **options).unwrapped)
    parallel_api_test(RobotsParallelEnv(**options), 1000)
    parallel_seed_test(lambda: RobotsParallelEnv(**options))


@for_each_model
@pytest.mark.parametrize("clock", [False, True])
def test_the_time_limit_truncates_unless_the_clock_is_observed(study, model, clock):
    env = RobotsEnv(study, model=model, clock=clock, reward="victims")

    steps = play_pursuit(env, seed=1)

    last = steps[-1]
    assert last.terminated == clock
    assert last.truncated == (not clock)
    assert last.info["time_s"] == 119.5
    assert env.layout.split(last.observation).get("time_left") == (0 if clock else None)

    seconds = [step.info["seconds"] for step in steps]
    assert set(seconds) == {0.5}
    assert sum(seconds) == pytest.approx(119.5)
    assert -total_reward(steps) == pytest.approx(last.info["victims"])
    assert all(step.observation in env.observation_space for step in steps)

    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0])


@for_each_model
def test_steps_to_the_next_choice_are_the_ticks_in_which_a_robot_has_one(study, model):
    ticks = play_pursuit(RobotsEnv(study, model=model, step="tick"), seed=2)
    choices = play_pursuit(RobotsEnv(study, model=model, step="choice"), seed=2)

    # Two robots without a choice have one allowed action each.
    with_choice = [tick for tick in ticks if tick.info["action_mask"].sum() > 2 or tick.truncated]
    assert len(choices) == len(with_choice) < len(ticks)
    assert np.allclose(
        [step.observation for step in choices],
        [step.observation for step in with_choice],
    )
    assert total_reward(choices) == pytest.approx(total_reward(ticks))


@for_each_model
def test_a_masked_action_is_a_stay_and_info_says_so(study, model):
    careless = RobotsEnv(study, model=model)
    careful = RobotsEnv(study, model=model)
    careless.reset(seed=3)
    careful.reset(seed=3)
    careless.action_space.seed(3)

    masked = []
    for _ in range(40):
        action = careless.action_space.sample()
        masks_by_robot = careless.action_masks().reshape(2, -1)
        is_allowed = masks_by_robot[[0, 1], action]

        careless_step = Step(*careless.step(action))
        careful_step = Step(*careful.step(np.where(is_allowed, action, 0)))

        assert_same_but_for_info(careless_step, careful_step)
        assert (careless_step.info["masked"] == ~is_allowed).all()
        assert not careful_step.info["masked"].any()
        masked.extend(careless_step.info["masked"])

    assert 0 < np.mean(masked) < 1


@pytest.mark.parametrize("action", BAD_ACTIONS)
def test_an_action_outside_the_space_is_refused_and_changes_nothing(study, action):
    env = RobotsEnv(study)
    untouched = RobotsEnv(study)
    env.reset(seed=1)
    untouched.reset(seed=1)

    with pytest.raises(InputError, match="actions must be"):
        env.step(action)

    assert data_equivalence(env.step([1, 1]), untouched.step([1, 1]), exact=True)


@pytest.mark.parametrize("option", ["model", "mobility", "step", "reward", "render_mode"])
def test_an_unknown_choice_is_refused(study, option):
    with pytest.raises(InputError, match=f"{option} `other`"):
        RobotsEnv(study, **{option: "other"})


def rewards_of_three_episodes(env, first_seed):
    """Only the first episode is given a seed."""
    return [total_reward(play_pursuit(env, seed)) for seed in (first_seed, None, None)]


def test_a_seed_fixes_a_series_of_episodes_and_no_seed_fixes_nothing(study):
    env = RobotsEnv(study)
    unpickled = pickle.loads(pickle.dumps(RobotsEnv(study)))
    assert rewards_of_three_episodes(env, 5) == rewards_of_three_episodes(unpickled, 5)

    distinct_rewards = set()
    for seed in (5, 6, 2**80, None, None):
        distinct_rewards.update(rewards_of_three_episodes(RobotsEnv(study), seed))
    assert len(distinct_rewards) > 12


def assert_same_info(found, wanted):
    """In a vector's info, `_key` says which of the environments have a value for `key`."""
    assert set(found) == set(wanted)

    for key in wanted:
        if key.startswith("_"):
            continue

        has_value = wanted[f"_{key}"]
        assert (found[f"_{key}"] == has_value).all()
        if key == "final_info":
            assert_same_info(found[key], wanted[key])
        else:
            assert (np.stack(found[key][has_value]) == np.stack(wanted[key][has_value])).all()


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("count", "model"), [(3, "rate"), (130, "paper")])
def test_the_vector_environment_is_gymnasiums_own_of_single_ones(study, mode, count, model):
    options = {"config": study, "model": model, "refits": True, "step": "choice"}
    native = gymnasium.make_vec(ENV_ID, count, autoreset_mode=mode, **options)
    reference = gymnasium.make_vec(ENV_ID, count, "sync", {"autoreset_mode": mode}, **options)

    assert type(native) is RobotsVectorEnv
    assert native.metadata["autoreset_mode"] == mode
    assert native.observation_space == reference.observation_space
    assert native.action_space == reference.action_space
    assert data_equivalence(native.reset(seed=7), reference.reset(seed=7), exact=True)

    native.action_space.seed(1)
    endings = 0
    while endings < 2 * count:
        actions = native.action_space.sample()
        step = Step(*native.step(actions))
        wanted = Step(*reference.step(actions))

        assert_same_but_for_info(step, wanted)
        assert_same_info(step.info, wanted.info)
        assert (native.action_masks() == np.stack(reference.call("action_masks"))).all()
        endings += step.truncated.sum()

        if mode == AutoresetMode.DISABLED and step.truncated.any():
            starts, info = native.reset(options={"reset_mask": step.truncated})
            wanted_starts, wanted_info = reference.reset(options={"reset_mask": step.truncated})
            assert (starts == wanted_starts).all()
            assert_same_info(info, wanted_info)


def rewards_and_victims(envs):
    """The totals of each environment's first episode under pursuit, from seed 1."""
    pursue = pursuit_for(envs.layout)
    observations, _ = envs.reset(seed=1)

    is_running = np.ones(envs.num_envs, bool)
    rewards = np.zeros(envs.num_envs)
    victims = np.zeros(envs.num_envs)
    while is_running.any():
        step = Step(*envs.step(pursue(observations, None)))
        rewards[is_running] += step.reward[is_running]
        victims[is_running] = step.info["victims"][is_running]

        is_running &= ~step.truncated
        observations = step.observation

    return rewards, victims


@for_each_model
def test_training_episodes_are_like_the_evaluations_and_the_reward_is_their_victims(study, model):
    episodes = 4000
    pursuit = "model == @model and policy == 'pursue' and mobility == 'multi'"
    evaluated = study.table("policies").query(pursuit).iloc[0]

    rewards, victims = rewards_and_victims(RobotsVectorEnv(study, episodes, model=model))

    standard_error = evaluated.victims_sd * np.sqrt(1 / episodes + 1 / evaluated.episodes)
    assert abs(victims.mean() - evaluated.victims_mean) < 4 * standard_error

    # On average, the reward is minus the victims.
    gaps = rewards + victims
    assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(episodes)


def test_results_do_not_depend_on_the_threads(folder):
    config = folder / "pipeline.yaml"

    on_one = rewards_and_victims(RobotsVectorEnv(config, 300, threads=1))
    on_five = rewards_and_victims(RobotsVectorEnv(config, 300, threads=5))

    assert data_equivalence(on_one, on_five, exact=True)


@pytest.mark.parametrize("everything", [False, True])
def test_each_episode_draws_one_of_the_refits(folder, everything):
    config = folder / "pipeline.yaml"
    settings = {"policy.refit_everything": everything}
    fitted = RobotsVectorEnv(config=config, num_envs=400, settings=settings)
    refitted = RobotsVectorEnv(config=config, num_envs=400, settings=settings, refits=True)

    # Each of the four refits is as likely as another, whichever the episode before had.
    _, first = refitted.reset(seed=1)
    _, second = refitted.reset()
    assert np.bincount(first["refit"]).tolist() == pytest.approx([100] * 4, abs=35)
    assert np.mean(first["refit"] == second["refit"]) == pytest.approx(0.25, abs=0.1)

    fitted_rewards, _ = rewards_and_victims(fitted)
    refitted_rewards, _ = rewards_and_victims(refitted)
    assert np.mean(fitted_rewards != refitted_rewards) > 0.9

    with pytest.raises(InputError, match=r"policy\.refits: is 0"):
        RobotsEnv(config, refits=True, settings={"policy.refits": 0})


def test_the_agents_are_the_robots_of_the_single_environment(study):
    team = RobotsParallelEnv(study)
    assert team.possible_agents == ["robot_0", "robot_1"]
    observations, _ = team.reset(seed=4)

    for wanted in play_pursuit(RobotsEnv(study), seed=4):
        actions = {}
        for agent, seen in observations.items():
            # Each agent finds its own robot first.
            hops = team.layout.split(seen["observation"])["hops"][0]
            actions[agent] = hops.argmin()

        observations, rewards, _, truncations, _ = team.step(actions)

        allowed = team.layout.split(wanted.observation)["allowed"]
        assert (team.state() == wanted.observation).all()
        assert rewards["robot_1"] == wanted.reward
        assert truncations["robot_1"] == wanted.truncated
        assert (observations["robot_1"]["action_mask"] == allowed[1]).all()

    assert team.agents == []


def column_of_first_robot(picture):
    """Below the legend, the first floor is on the left, and only the first robot is there."""
    robot_colour = [0, 114, 178]
    first_floor = picture[40:, : picture.shape[1] // 2]
    _, columns = np.nonzero((first_floor == robot_colour).all(axis=-1))
    return columns.mean()


@for_each_model
def test_a_picture_shows_a_robot_where_it_is(study, model):
    env = RobotsEnv(study, "rgb_array", model=model, mobility="single")
    pursue = pursuit_for(env.layout)
    observed_xs = []
    drawn_columns = []

    def look_and_pursue(observation, masks):
        picture = env.render()
        x, _, floor = env.layout.split(observation)["place"][0]
        # A stairwell counts as of its highest floor.
        if floor == 0:
            observed_xs.append(x)
            drawn_columns.append(column_of_first_robot(picture))
        return pursue(observation, masks)

    play(env, look_and_pursue, seed=1)

    assert np.corrcoef(observed_xs, drawn_columns)[0, 1] > 0.9


@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_workers_calibrate_once_between_them_and_play_as_the_native_environment(
    working_copy,
    start,
):
    code = f"""
        import gymnasium, multiprocessing, numpy as np, vr_surrogate

        OPTIONS = dict(config="pipeline.yaml", out="elsewhere", model="paper")

        def first_observation(seed):
            observation, _ = gymnasium.make("{ENV_ID}", **OPTIONS).reset(seed=seed)
            return observation

        if __name__ == "__main__":
            with multiprocessing.get_context("{start}").Pool(3) as pool:
                firsts = pool.map(first_observation, range(3), chunksize=1)

            native = gymnasium.make_vec("{ENV_ID}", 3, **OPTIONS)
            workers = gymnasium.make_vec("{ENV_ID}", 3, "async", dict(context="{start}"), **OPTIONS)
            for envs in (native, workers):
                observations, _ = envs.reset(seed=0)
                assert (observations == firsts).all()

            for _ in range(300):
                actions = native.action_space.sample()
                _, native_rewards, *_ = native.step(actions)
                _, workers_rewards, *_ = workers.step(actions)
                assert (native_rewards == workers_rewards).all()

            workers.close()
            print("same")
    """
    assert output_of(code) == "same\n"


@unix_only
def test_a_fork_after_the_threads_have_started_does_not_hang(working_copy):
    code = f"""
        import gymnasium, os, numpy as np, vr_surrogate

        study = vr_surrogate.Study(threads=3)

        def make_envs():
            return gymnasium.make_vec("{ENV_ID}", 512, config=study)

        def stay(observations, masks):
            return np.zeros((len(observations), 2), int)

        def work(envs):
            observations, _ = envs.reset(seed=1)
            _, rewards, *_ = envs.step(stay(observations, None))
            return rewards.sum(), study.evaluate(stay, model="paper")

        used = make_envs()
        unused = make_envs()
        wanted = work(used)
        unused.reset()

        child = os.fork()
        if child == 0:
            del unused
            study.run_stage("regionize", force=True)
            is_same = work(used) == work(make_envs()) == wanted
            os._exit(0 if is_same else 1)

        _, status = os.waitpid(child, 0)
        print(status, work(used) == wanted)
    """
    assert output_of(code) == "0 True\n"
