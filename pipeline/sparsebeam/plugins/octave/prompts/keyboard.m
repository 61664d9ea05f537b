% Shadows Octave's keyboard with an error, since no one is there to answer.
function varargout = keyboard(varargin)
  error('keyboard waits for someone to type, and a method has no terminal. Remove that call.');
end
