//! The cases that run on several ranks: under MPI by `main.rs`, and on threads by `threads.rs`.

/// Calls a macro with the path of each case, a function that every rank calls with its `Ranks`.
macro_rules! with_cases {
    ($take:ident) => {
        $take! {
            linear::the_product_and_the_properties_are_those_of_the_whole,
            linear::iterations_hardly_grow_however_the_rows_are_cut,
            linear::every_method_that_is_allowed_converges,
            linear::a_symmetric_matrix_gets_a_symmetric_cycle,
            linear::tiny_singular_and_indefinite_systems_are_solved,
            linear::a_field_in_small_units_is_solved_wherever_its_rows_lie,
            linear::an_indefinite_matrix_leaves_cg_on_every_rank,
            linear::a_stalled_solve_falls_back_and_the_next_one_remembers,
            linear::a_sequence_is_kept_refreshed_and_cut_anew,
            linear::the_filters_find_the_slow_modes,
            linear::the_ranks_rotate_a_body_about_one_point,
            linear::threads_change_no_bit,
            linear::labels_a_preconditioner_matrix_and_an_operator_are_shared,
            split::named_splittings_take_about_the_iterations_of_one_process,
            methods::the_defaults_choose_and_converge_as_in_one_process,
            methods::named_methods_converge_as_in_one_process,
            methods::complex_systems_converge_as_in_one_process,
            methods::factors_are_made_on_one_rank_if_they_fit,
            methods::a_prolongation_of_the_users_makes_the_second_level,
            methods::transposed_solves_take_about_the_forward_iterations,
            moved::scattered_rows_are_moved_and_come_back_in_order,
            moved::errors_name_the_rows_that_the_user_knows,
            newton::newton_reaches_the_solution_of_one_process,
            newton::a_residual_that_fails_on_one_rank_shortens_the_step_of_all,
            errors::bad_input_on_one_rank_is_the_error_of_all,
            linear::bad_labels_on_one_rank_are_the_error_of_all,
            errors::one_rank_cancels_for_all,
            errors::a_cycle_that_overflows_on_one_rank_is_the_error_of_all,
            errors::options_without_a_distributed_form_are_refused_by_name,
            files::a_file_is_scattered_and_gathered_to_the_bit,
            files::every_format_gives_each_rank_its_rows,
            files::each_rank_reads_its_part_of_a_plain_file,
            files::a_fault_in_a_file_is_the_error_of_all,
        }
    };
}
