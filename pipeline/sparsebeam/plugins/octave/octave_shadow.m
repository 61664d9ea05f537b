% Stands in front of a built-in function, and logs the files that it is given. It is copied under
% the name of each such function.
function varargout = octave_shadow(varargin)
  if nargout
    [varargout{1:nargout}] = builtin('octave_shadow', varargin{:});
  else
    % Without outputs, load and source make variables, which belong to the caller.
    assignin('caller', 'sparsebeam_inputs', varargin);
    evalin('caller', 'builtin("octave_shadow", sparsebeam_inputs{:}); clear sparsebeam_inputs');
  end
  octave_log('octave_shadow', varargin(cellfun('isclass', varargin, 'char')));
end
